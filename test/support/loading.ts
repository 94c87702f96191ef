import { expect, onTestFinished, vi } from "vitest";
import { startProxy } from "../../scripts/lib/proxy.js";
import { NO_SYNC, SMALL_LOG, startServer } from "../../scripts/lib/server.js";
import { connect, fromFile, type InputOptions, type LoadError, type LoadOptions } from "../../src/index.js";
import { tempFolder } from "./files.js";
import { createDatabase, type TestDatabase } from "./server.js";

type Files = string | Uint8Array | Record<string, string | Uint8Array>;
type Options = LoadOptions & InputOptions;

/** Loads text, or named files, into table `t`. The summary comes with the notices that were given. */
export async function load(db: Pick<TestDatabase, "options">, files: Files, options: Options = {}) {
  const named = typeof files === "string" || files instanceof Uint8Array ? { "a.csv": files } : files;
  const folder = tempFolder(named);
  const notices: string[] = [];
  const client = await connect(db.options);
  try {
    const frame = fromFile(Object.keys(named).map(folder.path), options);
    const summary = await client.load(frame, {
      table: "t",
      onNotice: ({ message }) => notices.push(message),
      ...options,
    });
    return { ...summary, notices: notices.join("\n") };
  } finally {
    await client.close();
  }
}

export async function failure(work: Promise<unknown>): Promise<LoadError> {
  return work.then(
    () => expect.unreachable("it should have failed"),
    (error) => error,
  );
}

/** Each row as its values joined by spaces, sorted. */
export async function lines(db: Pick<TestDatabase, "rows">, query = "SELECT * FROM t"): Promise<string[]> {
  return (await db.rows(query)).map((row) => row.map((cell) => cell ?? "NULL").join(" ")).sort();
}

export async function count(db: Pick<TestDatabase, "rows">, table = "t"): Promise<number> {
  return Number((await db.rows(`SELECT COUNT(*) FROM ${table}`))[0][0]);
}

export const tablesOf = (db: Pick<TestDatabase, "rows">) => lines(db, "SHOW TABLES");

export const csvOf = (header: string, rows: number, row: (index: number) => string) =>
  `${header}\n${Array.from({ length: rows }, (_, index) => `${row(index)}\n`).join("")}`;

/** About 10 MB, so several statements. */
export const manyRows = (rows = 100_000) => csvOf("id,s", rows, (id) => `${id},${"x".repeat(90)}`);

export const eventually = (check: () => Promise<void>, interval = 25) =>
  vi.waitFor(check, { timeout: 60_000, interval });

/** The same database through a proxy that can cut connections. */
export async function throughProxy(db: TestDatabase) {
  const proxy = await startProxy(db);
  onTestFinished(() => proxy.stop());
  return { proxy, via: { options: { ...db.options, host: proxy.host, port: proxy.port } } };
}

/** A database on a server of the test's own. */
export async function ownServer(...options: string[]) {
  const server = await startServer({ options: [...NO_SYNC, SMALL_LOG, ...options] });
  const db = await createDatabase(server.url);
  onTestFinished(async () => {
    await db.drop();
    await server.stop();
  });
  return { server, db };
}

/** An account with these privileges on the database. */
export async function account(db: TestDatabase, privileges: string) {
  const user = `u_${db.name}`;
  await db.sql(
    `CREATE USER ${user}@'127.0.0.1' IDENTIFIED BY 'pw'; GRANT ${privileges} ON ${db.name}.* TO ${user}@'127.0.0.1'`,
  );
  return { options: { ...db.options, user, password: "pw" } };
}
