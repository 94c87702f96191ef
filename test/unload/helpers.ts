import { Writable } from "node:stream";
import { duckDbString, openDuckDb } from "../../src/base/duckdb.js";
import type { Settings } from "../../src/server/settings.js";
import type { UnloadOptions } from "../../src/unload/options.js";
import type { Selection } from "../../src/unload/query/selection.js";
import { unload } from "../../src/unload/unload.js";
import type { TestDatabase } from "../support/server.js";

export function settingsOf(db: TestDatabase): Settings {
  return { user: "root", ...db.options, host: db.host, port: db.port, compress: false };
}

/** A string is a query when it has a space, else a table. */
export function run(db: TestDatabase, what: string | Selection, options: UnloadOptions) {
  const selection = typeof what !== "string" ? what : what.includes(" ") ? { query: what } : { table: what };
  return unload(settingsOf(db), selection, options);
}

/** Unloads to a stream that keeps its chunks. */
export async function capture(db: TestDatabase, what: string | Selection, options: Partial<UnloadOptions> = {}) {
  const chunks: Buffer[] = [];
  const notices: string[] = [];
  const output = new Writable({ write: (chunk, _, done) => (chunks.push(chunk), done()) });
  const summary = await run(db, what, { output, onNotice: ({ message }) => notices.push(message), ...options });
  const bytes = Buffer.concat(chunks);
  return { bytes, text: bytes.toString(), summary, notices, output };
}

/** The states of the other connections to this test's database. */
export async function otherConnections(db: TestDatabase) {
  const sql = "SELECT id, state FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()";
  return (await db.rows(sql)).map(([id, state]) => ({ id, state }));
}

/** `FILE` in the SQL stands for the path. */
export async function askDuckDb(path: string, sql: string) {
  const duckDb = await openDuckDb();
  try {
    await duckDb.connection.run("SET TimeZone = 'UTC'");
    return (await duckDb.connection.runAndReadAll(sql.replace("FILE", duckDbString(path)))).getRowsJson();
  } finally {
    duckDb.close();
  }
}

/** About 400 MB, far more than sockets and our own backlog hold. */
export const ENDLESS = "SELECT seq, REPEAT('x', 1000) AS s FROM seq_1_to_400000";
