import { describe, expect, it } from "vitest";
import { count, failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, ENGINE, LARGE, largeCsv, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`names and definitions on ColumnStore ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);

  it("records hold no word or character that the engine acts on", async () => {
    const names = ["autoincrement €", "compression=9;", "it's?", "Приход (#1) /* -- */"];
    const table = "schema sync only, autoincrement=id";
    await load(db, `id,${names}\n1,,2,3,4\n2,5,6,7,8\n`, { table, tableOptions: "COMMENT='mine'" });
    const summary = await load(db, `${names.toReversed()},id\n4,3,2,,3\n`, { table });
    expect([summary.created, summary.warnings]).toEqual([false, []]);
    expect(await lines(db, `SELECT * FROM ${summary.table}`)).toEqual(["1 NULL 2 3 4", "2 5 6 7 8", "3 NULL 2 3 4"]);
  });

  it("--evolve keeps the records through a rebuild, and adds more", async () => {
    await load(db, "Код,Имя\n1,a\n", { table: "订单", determineTypeLength: true });
    await load(db, "Город,Имя,Код\nx,longer,2\n", { table: "订单", evolve: true });
    expect((await load(db, "Имя,Код,Город\nb,3,y\n", { table: "订单" })).warnings).toEqual([]);
    expect(await lines(db, "SELECT * FROM column_1")).toEqual(["1 a NULL", "2 longer x", "3 b y"]);
  });

  it("--names keep keeps what the engine takes, and a key keeps its trailing space", async () => {
    const options = { table: "订单 1", names: "keep", key: ["Unit Price"], mode: "upsert" } as const;
    await load(db, 'Unit Price,Приход,why?\n"a",1,2\n"a ",3,4\n', options);
    expect(await lines(db, "SELECT `Unit Price`, Приход, why_ FROM `订单 1`")).toEqual(["a  3 4", "a 1 2"]);
  });

  it.each(["a-b", "sales old", "订单"])("creates and fills the table %s, which RENAME would lose", async (table) => {
    await db.sql(`CREATE TABLE sales (id INT, s TEXT) ${ENGINE}`);
    for (let run = 0; run < 2; run++) await load(db, largeCsv(), { table, names: "keep" });
    expect([await count(db, `\`${table}\``), await count(db, "sales")]).toEqual([2 * LARGE, 0]);
  });

  it.each(["-x", " x"])("creates a table in a database whose name ends in '%s'", async (suffix) => {
    const database = db.name + suffix;
    await db.sql(`CREATE DATABASE \`${database}\``);
    try {
      await load(db, largeCsv(), { database });
      expect(await count(db, `\`${database}\`.t`)).toBe(LARGE);
    } finally {
      await db.sql(`DROP DATABASE \`${database}\``);
    }
  });

  it("--evolve adds to a table that cannot be renamed, and refuses to widen it", async () => {
    await db.sql(`CREATE TABLE \`a-b\` (id TINYINT) ${ENGINE}`);
    await load(db, "id,s\n1,a\n", { table: "a-b", evolve: true });
    const error = await failure(load(db, "id,s\n70000,b\n", { table: "a-b", evolve: true }));
    expect([error.code, await lines(db, "SELECT * FROM `a-b`")]).toEqual(["ENGINE_UNSUPPORTED", ["1 a"]]);
  });

  it("a column that is dropped between two chunks stops the load", async () => {
    await db.sql(`CREATE TABLE t (id INT, n INT) ${ENGINE}`);
    let altering: Promise<void> | undefined;
    const onProgress = ({ phase }) => void (phase === "committing" && (altering ??= db.sql("ALTER TABLE t DROP n")));
    const error = await failure(load(db, `id,n\n${"1,2\n".repeat(5)}`, { chunkRows: 1, onProgress }));
    await altering;
    expect([error.code, await count(db)]).toEqual(["TABLE_CHANGED", error.summary.rowsLoaded]);
  });
});
