import { CsExportError, hasCode } from "../base/errors.js";
import type { RowRange } from "../frame/row-range.js";
import { quoteTable, quoteText } from "../schema/sql-text.js";
import type { TableName } from "../schema/table.js";
import { isOwnerGone, lockName, type LockWait, withLock } from "../server/locks.js";
import type { Session } from "../server/session.js";
import {
  ALIAS,
  CURSOR,
  DEFINITION,
  type Entry,
  ENTRY_COLUMNS,
  entryOf,
  type EntryRow,
  hasLedger,
  LEDGER_TABLE,
  RECEIPT,
  storedSource,
  valuesOf,
} from "./format.js";
import { hadCommitted, type PendingWrite } from "./settle.js";

/** So that no statement outgrows a packet, however many files there are. */
const ITEMS_A_STATEMENT = 200;
/** Inside a transaction, this looks past its snapshot. */
const LATEST = "LOCK IN SHARE MODE";

/** The table's row count before a write that cannot share a transaction with the ledger, and after it if it succeeds. */
export interface Intent {
  rowsBefore: number;
  rowsAfter: number | undefined;
}

/** One table's part of the ledger that `--once` keeps in the target database. Reading it skips pending entries. */
export class Ledger {
  readonly tableSql: string;
  /** The ledger's name and a WHERE clause, for after FROM. */
  readonly ownRows: string;
  readonly #ours: string;

  /** For one that is known to exist. */
  constructor(
    readonly target: TableName,
    private readonly wait: LockWait,
  ) {
    this.tableSql = quoteTable({ database: target.database, table: LEDGER_TABLE });
    this.#ours = `table_name = ${quoteText(target.table)}`;
    this.ownRows = `${this.tableSql} WHERE ${this.#ours}`;
  }

  /** Undefined where the database has none, or this account cannot read it. */
  static async find(session: Session, target: TableName, wait: LockWait): Promise<Ledger | undefined> {
    return (await hasLedger(session, target.database)) ? new Ledger(target, wait) : undefined;
  }

  static async findOrCreate(session: Session, target: TableName, wait: LockWait): Promise<Ledger> {
    const ledger = new Ledger(target, wait);
    if (!(await hasLedger(session, target.database)))
      await session.run(`CREATE TABLE IF NOT EXISTS ${ledger.tableSql} ${DEFINITION}`);
    return ledger;
  }

  /** Keeps other loaders from reading or changing this table's entries. It may be nested. */
  exclusively<T>(session: Session, work: () => Promise<T>): Promise<T> {
    const name = lockName("ledger", this.target.database, this.target.table);
    return withLock(session, name, "another load to update the ledger", this.wait, work);
  }

  /** The entries whose content starts with one of these hex digits. */
  async ofContents(session: Session, starts: readonly string[], latest = false): Promise<Entry[]> {
    const entries: Entry[][] = [];
    for (const some of inBatches([...new Set(starts)])) {
      const tests = some.map((start) => `content LIKE '${start}%'`);
      entries.push(await this.#select(session, `(${tests.join(" OR ")})`, latest));
    }
    return entries.flat();
  }

  /** Those that may overlap the range. A content's entries never overlap each other, so just one can begin before it. */
  async around(session: Session, content: string, { from, to }: RowRange, latest: boolean): Promise<Entry[]> {
    const where = `content = '${content}' AND first_row`;
    const end = to === Infinity ? "" : ` AND first_row < ${to}`;
    return [
      ...(await this.#select(session, `${where} < ${from} ORDER BY first_row DESC LIMIT 1`, latest)),
      ...(await this.#select(session, `${where} >= ${from}${end}`, latest)),
    ];
  }

  /** The entries that end the latest contents which have no receipt: appends, and all that earlier releases loaded. */
  lastWithoutReceipt(session: Session, most: number): Promise<Entry[]> {
    const test = `is_last AND content NOT LIKE '%-%' AND method <> '${ALIAS}'`;
    return this.#select(session, `${test} ORDER BY recorded_at DESC LIMIT ${most}`, false);
  }

  /** Those of appends and logs, and of the merges of earlier releases. It looks past a transaction's snapshot. */
  addedWithoutReceipt(session: Session): Promise<Entry[]> {
    const methods = `method NOT IN ('${RECEIPT}', '${ALIAS}', '${CURSOR}')`;
    return this.#select(session, `${methods} AND content NOT LIKE '%-%' AND mode NOT LIKE 'overwrite%'`, true);
  }

  /** By the clock, so one in the same second counts. */
  async wasLastAppendedTo(session: Session): Promise<boolean> {
    const latest = (test: string): string => `(SELECT MAX(recorded_at) FROM ${this.ownRows} AND ${test})`;
    const written = latest(`mode <> 'append' AND method NOT IN ('${RECEIPT}', '${ALIAS}')`);
    return (
      (await session.value(`SELECT ${latest(`mode = 'append' AND method <> '${RECEIPT}'`)} >= ${written}`)) === "1"
    );
  }

  /** Of the last receipt, or 0. Inside a transaction, it looks past the snapshot. */
  async lastPosition(session: Session): Promise<number> {
    const last = `content = '${RECEIPT}' ORDER BY first_row DESC LIMIT 1`;
    return Number(await session.value(`SELECT first_row FROM ${this.ownRows} AND ${last} ${LATEST}`));
  }

  /** The entries that end a content which was loaded under one of these names; each name's latest comes last. */
  async ofSources(session: Session, names: readonly string[]): Promise<Entry[]> {
    const entries: Entry[][] = [];
    for (const some of inBatches([...new Set(names)])) {
      const list = some.map((name) => quoteText(storedSource(name))).join(", ");
      entries.push(await this.#select(session, `is_last AND source IN (${list}) ORDER BY recorded_at, end_row`, false));
    }
    return entries.flat();
  }

  /** With an intent, the entries must be pending; they stay so until `confirm`, `withdraw` or `settle`. */
  async record(session: Session, entries: readonly Entry[], intent?: Intent): Promise<void> {
    const rest = [quoteText(this.target.table), intent?.rowsBefore ?? "NULL", intent?.rowsAfter ?? "NULL"];
    const rows = entries.map((entry) => `(${[...valuesOf(entry), ...rest].join(", ")}, UTC_TIMESTAMP())`);
    const columns = `${ENTRY_COLUMNS}, table_name, rows_before, rows_after, recorded_at`;
    const statements = inBatches(rows).map(
      (some) => `INSERT INTO ${this.tableSql} (${columns}) VALUES ${some.join(", ")}`,
    );
    try {
      // An intent is stored outside the write's transaction.
      if (intent) await this.runTogether(session, statements);
      else for (const sql of statements) await session.run(sql);
    } catch (error) {
      if (!hasCode(error, "DUPLICATE_KEY")) throw error;
      // Named locks do not keep out a loader on another node.
      if (session.owner.cluster && !intent) throw recordedMeanwhile();
      throw new CsExportError("LEDGER", "another load has recorded these rows, and may not have finished", {
        hint: "Run again. If `cs-export history` keeps showing them as pending, run on the node that took that load.",
      });
    }
  }

  /** Outside a transaction: all of the statements, or none. */
  async runTogether(session: Session, statements: readonly string[]): Promise<void> {
    const isTransaction = statements.length > 1;
    try {
      for (const sql of isTransaction ? ["START TRANSACTION", ...statements, "COMMIT"] : statements)
        await session.run(sql);
    } catch (error) {
      if (isTransaction) await session.attempt("ROLLBACK");
      throw error;
    }
  }

  async confirm(session: Session, owner: string): Promise<void> {
    await session.run(this.#confirmSql(owner));
  }

  async withdraw(session: Session, owner: string): Promise<void> {
    await session.run(`DELETE FROM ${this.tableSql} WHERE ${this.#pendingOf(owner)}`);
  }

  /** For a table that is new or emptied. Receipts that stand for no rows stay, as those of the load that creates it. */
  async forget(session: Session): Promise<void> {
    await this.#change(session, `DELETE FROM ${this.tableSql}`, `(method <> '${RECEIPT}' OR state = 'loaded')`);
  }

  /** All but the receipts and those that are pending. */
  async deleteEntries(session: Session): Promise<void> {
    await this.#change(session, `DELETE FROM ${this.tableSql}`, `method <> '${RECEIPT}' AND state <> 'pending'`);
  }

  /** After an --overwrite-by that deleted rows, which may have been those of any earlier overwrite. */
  async supersede(session: Session): Promise<void> {
    const overwrites = "state = 'done' AND mode IN ('overwrite', 'overwrite-by')";
    await this.#change(session, `UPDATE ${this.tableSql} SET state = 'superseded'`, overwrites);
  }

  /**
   * Decides what became of writes whose loader is gone. Every loader does this before it writes, so the table's
   * row count is as that write left it. Call it outside a transaction.
   */
  async settle(session: Session): Promise<void> {
    if ((await this.#pending(session)).length === 0) return;
    await this.exclusively(session, async () => {
      for (const pending of await this.#pending(session)) {
        const { owner } = pending;
        if (!(await isOwnerGone(session, owner))) continue;
        const committed = await hadCommitted(session, this.target, pending, this.wait, this.#confirmSql(owner));
        await (committed ? this.confirm(session, owner) : this.withdraw(session, owner));
      }
    });
  }

  async #select(session: Session, rest: string, latest: boolean): Promise<Entry[]> {
    const rows = await session.query<EntryRow>(
      `SELECT ${ENTRY_COLUMNS}, TIMESTAMPDIFF(SECOND, '1970-01-01', recorded_at) AS seconds
       FROM ${this.tableSql} FORCE INDEX (PRIMARY) WHERE ${this.#ours} AND ${rest} ${latest ? LATEST : ""}`,
    );
    return rows.filter(({ state }) => state !== "pending").map(entryOf);
  }

  /** It looks first, so that an account that may only read the ledger can change a table that it knows nothing of. */
  async #change(session: Session, statement: string, test: string): Promise<void> {
    const where = `WHERE ${this.#ours} AND ${test}`;
    if ((await session.value(`SELECT 1 FROM ${this.tableSql} ${where} LIMIT 1 ${LATEST}`)) !== null)
      await session.run(`${statement} ${where}`);
  }

  #pending(session: Session): Promise<PendingWrite[]> {
    return session.query<PendingWrite>(
      `SELECT owner, MIN(source) AS source, MIN(method) AS method, MIN(rows_before) AS rowsBefore, MIN(rows_after) AS rowsAfter,
         TIMESTAMPDIFF(SECOND, MAX(recorded_at), UTC_TIMESTAMP()) AS age
       FROM ${this.tableSql} WHERE ${this.#ours} AND state = 'pending' GROUP BY owner`,
    );
  }

  #confirmSql(owner: string): string {
    return `UPDATE ${this.tableSql} SET state = 'done' WHERE ${this.#pendingOf(owner)}`;
  }

  #pendingOf(owner: string): string {
    return `${this.#ours} AND state = 'pending' AND owner = ${quoteText(owner)}`;
  }
}

/** Its code has the partition rolled back and tried again, and that attempt finds it loaded. */
export function recordedMeanwhile(): CsExportError {
  return new CsExportError("LOCK_TIMEOUT", "another load has meanwhile recorded these rows");
}

export function inBatches<Item>(items: readonly Item[], size = ITEMS_A_STATEMENT): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, batch) =>
    items.slice(batch * size, (batch + 1) * size),
  );
}
