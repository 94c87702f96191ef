import { expect, it } from "vitest";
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

  it("keeps the old rows where any file of an overwrite fails", async () => {
    await create();
    await failure(
      load(db, { "1.csv": csvOf("a,b", 10, (a) => `${a},z`), "2.csv": "a,b\nx,x\n" }, { mode: "overwrite" }),
    );
    expect(await lines(db)).toEqual(OLD);
  });
}
