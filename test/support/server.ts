import { randomBytes } from "node:crypto";
import { type Connection, createConnection, type FieldInfo, type SqlError } from "mariadb";
import { afterEach, beforeEach, inject } from "vitest";
import type { ConnectionOptions } from "../../src/server/settings.js";

export type Cell = string | Buffer | null;

export interface TestDatabase {
  readonly name: string;
  readonly host: string;
  readonly port: number;
  /** With the database. */
  readonly url: string;
  readonly options: ConnectionOptions;
  readonly flags: string[];
  /** Runs statements, separated by semicolons. */
  sql(text: string): Promise<void>;
  /** Values as the server prints them, in UTC; binary ones as Buffers. */
  rows(query: string): Promise<Cell[][]>;
}

const BINARY_COLLATION = 63;
const BYTE_TYPES = /BLOB|STRING|VARCHAR|BIT|GEOMETRY/;

/** The server that all test files share. */
export const sharedServer = () => inject("server");

/** Unknown syntax, variable, engine, collation, function or system table. */
const UNKNOWN_TO_SERVER = [1064, 1193, 1286, 1273, 1305, 1109];
let otherServer: (() => string) | undefined;

/** Has `useDatabase()` in this test file use a server of another make. A test whose own SQL it does not know is skipped. */
export function useOtherServer(url: () => string): void {
  otherServer = url;
}

/**
 * Gives each test of the enclosing file or `describe` a new database, which is latin1 so that nothing
 * passes by leaning on a utf8mb4 default. `url` names another server; a function is called before each test.
 */
export function useDatabase(url?: string | (() => string)): TestDatabase {
  const database = {} as TestDatabase;
  let drop: (() => Promise<void>) | undefined;
  beforeEach(async ({ skip }) => {
    const created = await createDatabase(typeof url === "function" ? url() : (url ?? otherServer?.()));
    const skipIfUnknown = (error: SqlError) => {
      skip(otherServer !== undefined && UNKNOWN_TO_SERVER.includes(error.errno), "its SQL is MariaDB's own");
      throw error;
    };
    Object.assign(database, created, {
      sql: (text: string) => created.sql(text).catch(skipIfUnknown),
      rows: (query: string) => created.rows(query).catch(skipIfUnknown),
    });
    drop = created.drop;
  });
  afterEach(() => drop?.());
  return database;
}

/** The same outside a test's hooks. It connects again where a test has killed its connection or its server. */
export async function createDatabase(serverUrl = sharedServer().url) {
  const name = `test_${randomBytes(6).toString("hex")}`;
  const url = new URL(`/${name}`, serverUrl);
  if (!url.port) throw new Error("a test server's URL must name its port");
  const [host, port] = [url.hostname, Number(url.port)];
  const [user, password] = [decodeURIComponent(url.username) || "root", decodeURIComponent(url.password)];

  const open = async (database?: string) => {
    const opened = await createConnection({ host, port, user, password, database, ...DRIVER_OPTIONS });
    return opened.on("error", () => {});
  };
  let connection: Connection = await open();
  await connection.query(`CREATE DATABASE ${name} CHARACTER SET latin1; USE ${name}`);
  const connected = async () => (connection.isValid() ? connection : (connection = await open(name)));

  return {
    name,
    host,
    port,
    url: url.href,
    options: { host, port, user, ...(password && { password }), database: name },
    flags: password ? ["--url", url.href] : ["--host", host, "--port", `${port}`, "--user", user, "--db", name],
    async sql(text: string) {
      await (await connected()).query(text);
    },
    async rows(query: string): Promise<Cell[][]> {
      return [...(await (await connected()).query({ sql: query, rowsAsArray: true, typeCast }))];
    },
    /** Best effort: the test may have stopped its server, or left a lock behind. */
    async drop() {
      await connected()
        .then((live) => live.query(`ROLLBACK; UNLOCK TABLES; SET lock_wait_timeout = 5; DROP DATABASE ${name}`))
        .catch(() => {});
      await connection.end().catch(() => {});
    },
  };
}

const DRIVER_OPTIONS = {
  multipleStatements: true,
  connectTimeout: 30_000,
  initSql: "SET NAMES utf8mb4, time_zone = '+00:00'",
};

function typeCast(field: FieldInfo): Cell {
  if (field.collation.index !== BINARY_COLLATION || !BYTE_TYPES.test(field.type)) return field.string();
  const bytes = field.buffer();
  return bytes && Buffer.from(bytes);
}
