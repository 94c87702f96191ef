import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, it } from "vitest";
import { subtract } from "../../src/frame/row-range.js";
import { connect } from "../../src/index.js";
import { fixture } from "../support/files.js";
import { count, csvOf, failure, lines, load, throughProxy } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const TEN = csvOf("id", 10, String);
const once = { once: true };
const expectEachOnce = async (rows = 10) =>
  expect(await lines(db, "SELECT COUNT(*), COUNT(DISTINCT id) FROM t")).toEqual([`${rows} ${rows}`]);

it("skips a renamed copy, also within one run, and takes a changed file for new", async () => {
  await load(db, { "a.csv": TEN, "copy.csv": TEN }, { ...once, transaction: "all" });
  expect(await load(db, { "b.csv": TEN, "c.csv": "id\n10\n", "d.csv": "id\n10\n" }, once)).toMatchObject({
    rowsLoaded: 1,
    rowsSkipped: 10,
  });
  await expectEachOnce(11);
});

it("keeps tables apart", async () => {
  await load(db, TEN, { ...once, table: "u" });
  await load(db, TEN, once);
  await expectEachOnce();
});

it("loads just the rest after any change of chunk size", async () => {
  await load(db, TEN, { ...once, chunkRows: 3, partitions: [1, 3] });
  await load(db, TEN, { ...once, chunkRows: 4, partitions: [1] });
  expect(await load(db, TEN, once)).toMatchObject({ rowsLoaded: 4, rowsSkipped: 6 });
  expect(await load(db, TEN, { ...once, chunkRows: 2 })).toMatchObject({ rowsLoaded: 0, rowsSkipped: 10 });
  await expectEachOnce();
});

it("refuses the rest where row numbers would mean other rows", async () => {
  await db.sql("CREATE TABLE t (id TEXT)");
  await load(db, TEN, { ...once, chunkRows: 5, partitions: [0] });
  expect((await failure(load(db, TEN, { ...once, header: false }))).code).toBe("LEDGER");
});

it("forgets a table that is dropped, truncated or overwritten", async () => {
  const client = await connect(db.options);
  await load(db, TEN, once);
  for (const empty of [
    () => db.sql("DROP TABLE t"),
    () => client.truncateTable("t"),
    () => load(db, "id\n", { mode: "overwrite" }),
  ]) {
    await empty();
    await load(db, TEN, once);
    await expectEachOnce();
  }
});

it("warns where another program emptied the table", async () => {
  await load(db, TEN, once);
  await db.sql("TRUNCATE t");
  expect((await load(db, TEN, once)).notices).toContain("is empty");
});

it("skips an overwrite only where the last one had the same content", async () => {
  await load(db, { "a.csv": TEN, "b.csv": "id\n10\n" }, once);
  const overwrite = async (text: string) => (await load(db, text, { ...once, mode: "overwrite" })).rowsLoaded;
  expect([await overwrite(TEN), await overwrite(TEN), await overwrite("id\n1\n"), await overwrite(TEN)]).toEqual([
    10, 0, 1, 10,
  ]);
  await expectEachOnce();
});

it("lets overlapping runs load each partition once", async () => {
  const text = csvOf("id", 200, String);
  const runs = await Promise.all([1, 2, 3].map((jobs) => load(db, text, { ...once, chunkRows: 10, jobs })));
  expect(runs.reduce((sum, { rowsLoaded }) => sum + rowsLoaded, 0)).toBe(200);
  await expectEachOnce(200);
});

it("loads no row twice when overlapping runs cut other chunks", async () => {
  const text = csvOf("id", 200, String);
  await Promise.allSettled([7, 10, 13].map((chunkRows) => load(db, text, { ...once, chunkRows })));
  await load(db, text, once);
  await expectEachOnce(200);
});

it.each([
  ["cutBefore", "COMMIT", "CREATE TABLE t (id INT)"],
  ["cutAfter", "COMMIT", "CREATE TABLE t (id INT)"],
  ["cutAfter", "COMMIT", "CREATE TABLE t (id INT) ENGINE=MyISAM"],
  ["cutBefore", "LOAD DATA", "CREATE TABLE t (id INT) ENGINE=MyISAM"],
  ["cutBefore", /^RENAME/, "DO 0", 1],
  ["cutAfter", /^RENAME/, "DO 0", 1],
])("settles by itself after %s %s (%s)", async (cut, statement, setup, skip = 0) => {
  await db.sql(setup);
  const { proxy, via } = await throughProxy(db);
  void proxy[cut](statement, { skip });
  expect(await load(via, TEN, once)).toMatchObject({
    rowsLoaded: 10,
    notices: expect.stringContaining("trying again"),
  });
  expect((await load(db, TEN, once)).rowsLoaded).toBe(0);
  await expectEachOnce();
});

it("does not guess where the count cannot tell", async () => {
  await db.sql("CREATE TABLE t (id INT) ENGINE=MyISAM");
  const { proxy, via } = await throughProxy(db);
  void proxy.cutAfter("COMMIT");
  await failure(load(via, TEN, { ...once, retries: 0 }));
  await db.sql("INSERT INTO t VALUES (99)");
  expect([(await failure(load(db, TEN, once))).code, await count(db)]).toEqual(["LEDGER", 11]);
});

it("reads a ledger of format 1, and refuses one of a later format", async () => {
  await db.sql(`CREATE TABLE t (id INT); ${readFileSync(fixture("ledger-format-1.sql"), "utf8")}`);
  expect(await load(db, TEN, once)).toMatchObject({ rowsLoaded: 6, rowsSkipped: 4 });
  await db.sql("ALTER TABLE cs_export_ledger COMMENT 'cs-export ledger, format 2'");
  expect((await failure(load(db, TEN, once))).code).toBe("LEDGER");
});

it("subtracts ranges as sets of rows", () => {
  const ranges = fc.array(
    fc.record({ from: fc.nat(20), to: fc.nat(20) }).filter(({ from, to }) => from < to),
    { maxLength: 4 },
  );
  const rowsIn = (list) =>
    Array.from({ length: 20 }, (_, row) => row).filter((row) => list.some(({ from, to }) => from <= row && row < to));
  fc.assert(
    fc.property(ranges, ranges, (a, b) => {
      expect(rowsIn(subtract(a, b))).toEqual(rowsIn(a).filter((row) => !rowsIn(b).includes(row)));
    }),
    { seed: 16 },
  );
});
