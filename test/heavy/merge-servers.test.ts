import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { NO_SYNC, startServer } from "../../scripts/lib/server.js";
import { count, csvOf, failure, lines, load } from "../support/loading.js";
import { createDatabase, useDatabase } from "../support/server.js";

// These change global settings and read global counters, so they have a server to themselves.
let server;
beforeAll(
  async () => void (server = await startServer({ options: [...NO_SYNC, "--log-bin", "--server-id=1"] })),
  120_000,
);
afterAll(() => server.stop());
const db = useDatabase(() => server.url);

async function setGlobal(name: string, value: string) {
  await db.sql(`SET GLOBAL ${name} = ${value}`);
  onTestFinished(async () => {
    const other = await createDatabase(server.url);
    await other.sql(`SET GLOBAL ${name} = DEFAULT`);
    await other.drop();
  });
}

/** The rows that the server read meanwhile, and the joins in which it compared all rows with all. */
async function serverWork(work: () => Promise<unknown>) {
  const counter = async (pattern: string) =>
    (await db.rows(`SHOW GLOBAL STATUS LIKE '${pattern}'`)).reduce((sum, [, value]) => sum + Number(value), 0);
  const before = [await counter("Handler_read%"), await counter("Select_full_join")];
  await work();
  return {
    reads: (await counter("Handler_read%")) - before[0],
    fullJoins: (await counter("Select_full_join")) - before[1],
  };
}

describe.each([
  ["no index", ""],
  ["an index on a part of the key that all rows share", ", KEY (shop)"],
  ["a long unique key", ", UNIQUE (shop, id) USING HASH"],
  ["the whole key indexed", ", KEY (id, shop)"],
])("with %s", (_, index) => {
  const ROWS = 2000;
  const rowsFrom = (first: number) => csvOf("shop,id,v", ROWS, (row) => `1,${"k".repeat(100)}${first + row},${first}`);
  const key = ["shop", "id"];

  it.each([
    [{ key, mode: "upsert" }, 3000],
    [{ key, mode: "update" }, 2000],
    [{ key, mode: "delete" }, 1000],
    [{ key, onDuplicate: "ignore" }, 3000],
    [{ key, onDuplicate: "replace" }, 3000],
    [{ overwriteBy: key }, 3000],
  ] as const)("%j reads each row only a few times", async (options, rows) => {
    await db.sql(`CREATE TABLE t (shop INT, id VARCHAR(255), v INT${index})`);
    await load(db, rowsFrom(0));
    const idle = await serverWork(() => load(db, "shop,id,v\n", options));
    const { reads, fullJoins } = await serverWork(() => load(db, rowsFrom(ROWS / 2), options));
    expect([fullJoins - idle.fullJoins, await count(db)]).toEqual([0, rows]);
    expect(reads).toBeLessThan(30 * ROWS);
  });
});

it("reads the ledger in proportion to the chunks", async () => {
  const readsFor = async (chunks: number) => {
    const options = { table: `t${chunks}`, once: true, chunkRows: 1 };
    return (await serverWork(() => load(db, csvOf("id", chunks, String), options))).reads;
  };
  const few = await readsFor(20);
  expect(await readsFor(200)).toBeLessThan(12 * few);
});

it.each([
  [{ enforce_storage_engine: "InnoDB" }],
  [{ enforce_storage_engine: "Aria" }],
  [{ enforce_storage_engine: "InnoDB", innodb_force_primary_key: "ON" }],
])("stages rows under %j", async (settings) => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY, k INT, s TEXT); INSERT INTO t VALUES (1, 1, 'old')");
  for (const [name, value] of Object.entries(settings)) await setGlobal(name, value);
  await load(db, "id,k,s\n2,2,a\n2,2,b\n", { mode: "upsert" });
  await load(db, "id,k,s\n1,1,c\n3,3,d\n3,3,e\n", { mode: "upsert", key: ["k"] });
  await load(db, "id,k,s\n4,4,f\n", { method: "staged" });
  await load(db, "id,k,s\n5,4,g\n", { overwriteBy: ["k"] });
  expect(await lines(db)).toEqual(["1 1 c", "2 2 b", "3 3 e", "5 4 g"]);
});

it.each(["load-data", "insert"] as const)("a limit that %s meets blames no line", async (method) => {
  await db.sql("CREATE TABLE t (id INT, s TEXT)");
  await setGlobal("max_binlog_cache_size", "65536");
  const text = csvOf("id,s", 5000, (id) => `${id},${"x".repeat(90)}`);
  const { place, hint } = await failure(load(db, text, { method }));
  expect([place.line, hint, await count(db)]).toEqual([undefined, expect.stringContaining("--chunk-rows"), 0]);
});
