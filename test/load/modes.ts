import { describe, expect, it } from "vitest";
import { csvOf, failure, lines, load, tablesOf } from "../support/loading.js";
import type { TestDatabase } from "../support/server.js";

const NEW = "a,b,s\n1,y,first\n2,x,new\n1,y,last\n2,x,newer\n";
const OLD = ["1 x old 7", "1 y old 7"];

/** What the modes mean, which is the same on every engine. `tail` ends the table's definition. */
export function itMergesByKey(db: TestDatabase, tail: string) {
  const key = ["a", "b"];
  const create = async () => {
    await db.sql(`CREATE TABLE t (a INT NOT NULL, b VARCHAR(9) NOT NULL, s VARCHAR(9), kept INT DEFAULT 0${tail}`);
    await load(db, "a,b,s,kept\n1,x,old,7\n1,y,old,7\n");
  };

  it.each([
    [{ mode: "upsert" }, ["1 x old 7", "1 y last 7", "2 x newer 0"]],
    [{ mode: "update" }, ["1 x old 7", "1 y last 7"]],
    [{ mode: "delete" }, ["1 x old 7"]],
    [{ onDuplicate: "ignore" }, [...OLD, "2 x new 0"]],
    [{ onDuplicate: "replace" }, ["1 x old 7", "1 y last 0", "2 x newer 0"]],
    [{ mode: "overwrite", onDuplicate: "replace" }, ["1 y last 0", "2 x newer 0"]],
    [{ mode: "upsert", chunkRows: 1, jobs: 3 }, ["1 x old 7", "1 y last 7", "2 x newer 0"]],
    [{ mode: "upsert", method: "insert" }, ["1 x old 7", "1 y last 7", "2 x newer 0"]],
  ] as const)("%j", async (options, rows) => {
    await create();
    const summary = await load(db, NEW, { key, ...options });
    expect([await lines(db), await tablesOf(db)]).toEqual([rows, ["t"]]);
    expect(summary.rowsLoaded + summary.rowsSkipped).toBe(4);
  });

  it("counts the keys that matched nothing as skipped", async () => {
    await create();
    expect(await load(db, "a,b,s\n1,x,old\n5,x,new\n", { key, mode: "update" })).toMatchObject({
      rowsLoaded: 1,
      rowsSkipped: 1,
    });
  });

  it("names the line of a duplicate, in the table or in the file", async () => {
    await create();
    expect(await failure(load(db, "a,b\n3,x\n1,y\n", { key }))).toMatchObject({
      code: "DUPLICATE_KEY",
      place: { line: 3 },
    });
    expect(await failure(load(db, "a,b\n3,x\n4,x\n3,x\n", { key }))).toMatchObject({
      code: "DUPLICATE_KEY",
      place: { line: 4 },
    });
    expect(await lines(db)).toEqual(OLD);
  });

  it("takes a NULL in a key for a bad row", async () => {
    await create();
    expect(await failure(load(db, "a,b\n1,\n", { key, mode: "delete" }))).toMatchObject({
      code: "BAD_ROW",
      place: { line: 2, column: "b" },
    });
  });

  it("merges files with different columns in their order, in one transaction", async () => {
    await create();
    await load(
      db,
      { "1.csv": "a,b,s\n1,x,one\n3,x,one\n", "2.csv": "a,b,kept\n3,x,9\n" },
      { key, mode: "upsert", transaction: "all" },
    );
    expect(await lines(db)).toEqual(["1 x one 7", "1 y old 7", "3 x one 9"]);
  });

  it("counts the rows that it deletes", async () => {
    await create();
    expect((await load(db, "a,b\n1,x\n1,x\n5,x\n", { key, mode: "delete" })).rowsDeleted).toBe(1);
    expect((await load(db, NEW, { key, mode: "upsert" })).rowsDeleted).toBe(0);
    expect((await load(db, NEW, { key, mode: "overwrite", onDuplicate: "ignore" })).rowsDeleted).toBe(2);
    expect((await load(db, "a,b\n1,z\n", { mode: "overwrite" })).rowsDeleted).toBe(2);
  });

  it("lets the collation decide which keys are equal, and counts those that differ", async () => {
    await create();
    const same = await load(db, NEW, { key, mode: "upsert" });
    expect([same.keysMerged, same.warnings]).toEqual([0, []]);
    const summary = await load(db, 'a,b,s\n1,X,upper\n3,k,first\n3,"k ",padded\n', { key, mode: "upsert" });
    expect(summary).toMatchObject({ keysMerged: 2, warnings: [{ code: "KEYS_MERGED", column: "b" }] });
    expect(await lines(db, "SELECT a, s FROM t")).toEqual(["1 last", "1 upper", "2 newer", "3 padded"]);
  });

  it("overwrites by one column while it merges by the key", async () => {
    await create();
    await load(db, "a,b,s\n2,x,other\n3,x,third\n");
    const options = { key, overwriteBy: ["s"], onDuplicate: "replace" } as const;
    expect((await load(db, "a,b,s\n2,x,old\n4,x,old\n", options)).rowsDeleted).toBe(2);
    expect(await lines(db)).toEqual(["2 x old 0", "3 x third 0", "4 x old 0"]);
  });

  it("keeps the old rows where any file of an overwrite fails", async () => {
    await create();
    await failure(
      load(db, { "1.csv": csvOf("a,b", 10, (a) => `${a},z`), "2.csv": "a,b\nx,x\n" }, { mode: "overwrite" }),
    );
    expect(await lines(db)).toEqual(OLD);
  });
}

/** What --overwrite-by means on every engine. */
export function itOverwritesByColumns(db: TestDatabase, tail: string) {
  const create = async () => {
    await db.sql(`CREATE TABLE t (day DATE, shop VARCHAR(9), v INT${tail}`);
    await load(db, "day,shop,v\n2024-03-01,a,1\n2024-03-02,a,2\n2024-03-02,,3\n,a,4\n,,5\n,b,6\n");
  };
  const values = () => lines(db, "SELECT v FROM t WHERE v > 0");
  const header = "day,shop,v";

  it("replaces just the input's days, over all its files", async () => {
    await create();
    const files = { "1.csv": `${header}\n2024-03-02,x,7\n`, "2.csv": "v,day\n8,2024-03-02\n9,2024-03-03\n" };
    expect(await load(db, files, { overwriteBy: ["day"] })).toMatchObject({ rowsLoaded: 3, rowsDeleted: 2 });
    expect([await values(), await tablesOf(db)]).toEqual([["1", "4", "5", "6", "7", "8", "9"], ["t"]]);
  });

  it.each([0, 300])("takes NULL for a value, among %i others", async (others) => {
    await create();
    const text = `${csvOf(header, others, (row) => `2024-03-01,s${row},0`)}2024-03-02,,7\n,a,8\n,,9\n2024-03-01,a,0\n`;
    expect((await load(db, text, { overwriteBy: ["day", "shop"] })).rowsDeleted).toBe(4);
    expect(await values()).toEqual(["2", "6", "7", "8", "9"]);
  });

  it.each([0, 300])("keeps the empty string and NULL apart, among %i other values", async (others) => {
    await create();
    const text = `${csvOf(header, others, (row) => `,s${row},0`)},"",7\n`;
    await load(db, text, { overwriteBy: ["shop"] });
    await load(db, text.replace(",7", ",8"), { overwriteBy: ["shop"] });
    expect(await values()).toEqual(["1", "2", "3", "4", "5", "6", "8"]);
  });

  describe.each(["VARCHAR(1)", "VARCHAR(9)", "TEXT"])("in several columns of %s", (type) => {
    it.each([0, 300])("tells NULL, '' and text apart, by the collation, among %i other values", async (others) => {
      await db.sql(`CREATE TABLE t (day DATE, shop CHAR(1), a ${type}, b ${type}, n INT, v INT${tail}`);
      const pairs = ["", '""', "x"].flatMap((a) => ["", '""', "x"].map((b) => `${a},${b}`));
      await load(db, `a,b,n,v\n${pairs.map((pair, index) => `${pair},0,${index + 1}\n`).join("")}`);
      const text = `${csvOf("a,b,n,v", others, (row) => `y,y,${row},0`)},X,0,10\nX,"",0,11\n"","",0,12\n`;
      await load(db, text, { overwriteBy: ["a", "b", "n"] });
      expect((await values()).map(Number).sort((a, b) => a - b)).toEqual([1, 2, 4, 6, 7, 9, 10, 11, 12]);
    });
  });

  it("finds a single text by the collation", async () => {
    await create();
    expect((await load(db, `${header}\n,A ,7\n`, { overwriteBy: ["shop"] })).rowsDeleted).toBe(3);
    expect(await values()).toEqual(["3", "5", "6", "7"]);
  });

  it("deletes nothing for a failed load, for rejected rows, or for no rows", async () => {
    await create();
    const byDay = { overwriteBy: ["day"] };
    const bad = `${header}\n2024-03-02,a,x\n`;
    expect((await failure(load(db, `${bad}2024-03-01,a,7\n`, byDay))).code).toBe("BAD_ROW");
    expect((await failure(load(db, bad, { ...byDay, maxErrors: 1 }))).code).toBe("TOO_FEW_ROWS");
    expect((await failure(load(db, "v\n7\n", byDay))).code).toBe("COLUMN_MISMATCH");
    expect(await load(db, `${header}\n`, byDay)).toMatchObject({ rowsDeleted: 0, warnings: [] });
    await load(db, `${bad}2024-03-01,a,7\n`, { ...byDay, maxErrors: 1 });
    expect(await values()).toEqual(["2", "3", "4", "5", "6", "7"]);
  });

  it("compares values exactly", async () => {
    await db.sql(`CREATE TABLE t (day DATE, shop CHAR(1), n BIGINT, x DOUBLE, s VARCHAR(20), v INT${tail}`);
    await load(db, "n,x,s,v\n9007199254740992,0.3,a,1\n9007199254740993,0.30000000000000004,b\\' OR 1 OR ',2\n");
    for (const column of ["n", "x", "s"]) {
      const text = "n,x,s,v\n9007199254740993,0.30000000000000004,b\\' OR 1 OR ',3\n";
      expect((await load(db, text, { overwriteBy: [column] })).rowsDeleted).toBe(1);
    }
    expect(await values()).toEqual(["1", "3"]);
  });
}
