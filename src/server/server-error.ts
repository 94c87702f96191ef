import { CsExportError, type ErrorCode, messageOf } from "../base/errors.js";

export const Errno = {
  NoSuchDatabase: 1049,
  RowTooLarge: 1118,
  TableExists: 1050,
  DuplicateKey: 1062,
  NoSuchTable: 1146,
  LockWaitTimeout: 1205,
  Deadlock: 1213,
} as const;

const CONNECTION_ENDED = [1053, 1152, 1158, 1159, 1160, 1161, 1927, 4031];
/** KILL QUERY and max_statement_time, which the driver calls fatal though the connection lives. */
const STATEMENT_STOPPED = [1317, 1969];
const DENIED = [1044, 1045, 1142, 1143, 1227, 1370];
const LOCAL_INFILE_OFF = [1148, 3948, 4166];

export const TABLE_IS_LOCKED =
  /(MCS|IDB)-2009|currently holding the table lock|(failed|unable) to acquire (table )?lock/i;
export const DUPLICATE_HINT = "Choose --on-duplicate ignore or replace, or --mode upsert.";
export const STALE_LOCK_HINT =
  "ColumnStore takes one writer a table. Raise --lock-wait; if nobody is writing, the lock is stale: run viewtablelock on the node, then cleartablelock with its id.";

interface Diagnosis {
  applies: (errno: number, message: string) => boolean;
  code: ErrorCode;
  hint?: string;
}

const numbered =
  (...numbers: number[]) =>
  (errno: number): boolean =>
    numbers.includes(errno);
const saying =
  (pattern: RegExp) =>
  (_: number, message: string): boolean =>
    pattern.test(message);

const DIAGNOSES: readonly Diagnosis[] = [
  {
    applies: numbered(...DENIED),
    code: "ACCESS_DENIED",
    hint: "Ask for that privilege; `cs-export doctor` shows what this account may do.",
  },
  { applies: numbered(Errno.NoSuchDatabase, Errno.NoSuchTable), code: "TABLE_NOT_FOUND" },
  { applies: numbered(Errno.TableExists), code: "TABLE_EXISTS" },
  {
    applies: numbered(Errno.DuplicateKey),
    code: "DUPLICATE_KEY",
    hint: DUPLICATE_HINT,
  },
  {
    applies: numbered(...LOCAL_INFILE_OFF),
    code: "METHOD_UNAVAILABLE",
    hint: "Turn local_infile on at the server, or use --method insert.",
  },
  {
    applies: numbered(Errno.LockWaitTimeout, Errno.Deadlock),
    code: "LOCK_TIMEOUT",
    hint: "Another transaction holds these rows or this table. Run again when it has ended.",
  },
  {
    applies: saying(TABLE_IS_LOCKED),
    code: "LOCK_TIMEOUT",
    hint: STALE_LOCK_HINT,
  },
  {
    applies: saying(/(MCS|IDB)-2008|version buffer/i),
    code: "SERVER_ERROR",
    hint: "The transaction outgrew ColumnStore's version buffer. Raise VersionBufferFileSize in Columnstore.xml. Or change less at once: merge with --transaction chunk, and overwrite by `cs-export table truncate` and an append, which is not atomic.",
  },
  {
    applies: saying(/(MCS|IDB)-8001|CrossEngineSupport|cross.engine|mysql_real_connect/i),
    code: "SERVER_ERROR",
    hint: "Joins across engines need a working account under CrossEngineSupport in Columnstore.xml.",
  },
  {
    applies: numbered(1114, 1021),
    code: "SERVER_ERROR",
    hint: "The server is out of space, in its data folder or its tmpdir.",
  },
];

/** The driver's error as ours. Its own message holds the SQL, so only the server's text is kept. */
export function serverError(error: unknown): CsExportError {
  if (error instanceof CsExportError) return error;
  const { errno = 0, fatal, sqlMessage } = error as { errno?: number; fatal?: boolean; sqlMessage?: string };
  const message = sqlMessage ?? messageOf(error);
  if ((fatal && !STATEMENT_STOPPED.includes(errno)) || errno < 0 || CONNECTION_ENDED.includes(errno)) {
    return new CsExportError("CONNECTION_LOST", `the connection to the server was lost: ${message}`, {
      hint: "Check the network and the server's error log, then run again.",
    });
  }
  const diagnosis = DIAGNOSES.find(({ applies }) => applies(errno, message));
  return new CsExportError(diagnosis?.code ?? "SERVER_ERROR", `the server says: ${message}`, {
    errno,
    hint: diagnosis?.hint,
  });
}
