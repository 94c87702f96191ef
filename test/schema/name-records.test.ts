import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../src/index.js";
import { pairNames } from "../../src/schema/match-names.js";
import { isRecordOf, parseRecord, recordOf, recordText } from "../../src/schema/name-record.js";
import { newColumnNames } from "../../src/schema/new-names.js";
import { runCli } from "../support/cli.js";
import { fixture, tempFile } from "../support/files.js";
import { failure, lines, load, tablesOf } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const RUNS = { seed: 11, numRuns: 500 };
const db = useDatabase();
const cli = (...args: string[]) => runCli([...args, ...db.flags]);
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const tableComments = () =>
  lines(db, `SELECT table_name, table_comment FROM information_schema.tables WHERE table_schema = '${db.name}'`);

describe("a record", () => {
  it("gives back any name, and holds nothing that a server refuses or acts on", () => {
    const parts = fc.oneof(
      fc.string({ unit: "binary", maxLength: 6 }),
      fc.constantFrom("AutoIncrement", "compression=9;", "schema sync only", "%41", "]", "\ud800"),
    );
    fc.assert(
      fc.property(fc.array(parts, { maxLength: 4 }), fc.constantFrom(30, 1024), (pieces, room) => {
        const name = pieces.join("");
        const text = recordText(recordOf(name, room));
        expect(text.length).toBeLessThanOrEqual(room);
        expect(text).not.toMatch(/['"\\;=?\p{C}\u{10000}-\u{10ffff}]|autoincrement|compression|schema\s+sync/iu);
        const record = parseRecord(`before ${text} [after]`)!;
        expect([isRecordOf(record, name), isRecordOf(record, `${name}x`)]).toEqual([true, false]);
      }),
      RUNS,
    );
  });

  it("finds each column again, in any order and among any of the others", () => {
    const name = fc.oneof(
      fc.stringMatching(/^[aAá€$Яя😀_ 2-]{0,3}[aЯ€]$/u),
      fc.constantFrom("column_2", "a_2", `${"x".repeat(70)}1`, `${"x".repeat(70)}2`, "я".repeat(1100)),
    );
    const headers = fc
      .uniqueArray(name, { minLength: 1, maxLength: 8 })
      .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray(all)));
    fc.assert(
      fc.property(headers, fc.constantFrom("keep", "convention"), ([all, some], names) => {
        const columns = newColumnNames(all, [], "InnoDB", { names });
        expect(pairNames(some, columns)).toEqual({ matches: some.map((text) => all.indexOf(text)), doubtful: [] });
      }),
      RUNS,
    );
  });

  it("stands in for a name that ColumnStore would refuse", () => {
    const columns = newColumnNames(["% done", "a{b}", "#1 (€)", "Имя"], [], "ColumnStore", { names: "keep" });
    expect(columns.map(({ name }) => name)).toEqual(["p__done", "a_b_", "#1 (€)", "Имя"]);
  });

  it("is left out where the converted name still identifies its source", () => {
    const columns = newColumnNames(["Unit Price", "order", "1960", "a.b", "", "Price €"], [], "InnoDB", {});
    expect(columns.filter(({ record }) => record)).toEqual([{ name: "Price__", record: { name: "Price €" } }]);
  });
});

describe("columns", () => {
  it("in another script keep their identity", async () => {
    await load(db, "id,Приход,Расход\n1,100,5\n");
    expect(codes(await load(db, "id,расход,Приход\n2,7,200\n"))).toEqual([]);
    await load(db, "column_3,id\n9,3\n");
    const error = await failure(load(db, "id,Остаток,Налог\n4,9,8\n"));
    expect([error.code, error.hint]).toEqual(["COLUMN_MISMATCH", expect.stringContaining("column_2 (Приход)")]);
    expect(await lines(db)).toEqual(["1 100 5", "2 200 7", "3 NULL 9"]);
  });

  it.each(["convention", "keep"] as const)("that convert alike stay apart, with --names %s", async (names) => {
    await load(db, { "a.csv": "id,Price €\n1,10\n", "b.csv": "id,Price $\n2,22\n" }, { names });
    await load(db, "id,Price $\n3,33\n");
    expect((await failure(load(db, "id,Price £\n4,44\n"))).code).toBe("COLUMN_MISMATCH");
    expect(await lines(db)).toEqual(["1 10 NULL", "2 NULL 22", "3 NULL 33"]);
  });

  it("are named by their source names in options, and keep and gain records under --evolve", async () => {
    await load(db, "Код,Имя\n1,a\n", { key: ["Код"], index: [["Имя"]], determineTypeLength: true });
    await load(db, "Город,Имя,Код\n🚀,longer,1\n", { evolve: true, mode: "upsert", key: ["Код"] });
    await load(db, "Имя,Код,Город\nb,2,c\n", { index: [["Имя"]] });
    expect(await lines(db)).toEqual(["1 longer 🚀", "2 b c"]);
    expect((await cli("unload", "--table", "t", "--columns", "Город", "--no-header")).stdout).toBe("🚀\nc\n");
  });

  it("fit the server's room for comments, however long and many", async () => {
    const header = Array.from({ length: 300 }, (_, index) => `${"Вопрос ".repeat(index === 0 ? 200 : 25)}${index}`);
    await load(db, `${header}\n${[...header.keys()]}\n`);
    await load(db, `${header.toReversed()}\n${[...header.keys()].reverse()}\n`);
    expect(await lines(db)).toEqual(Array(2).fill([...header.keys()].join(" ")));
  });

  it("keep their own names on request, where the server takes them", async () => {
    const summary = await load(db, "order,Unit Price,Приход,a`b,🚀\n1,2,3,4,5\n", { names: "keep", table: "订单 1" });
    expect([summary.table, codes(summary)]).toEqual(["订单 1", ["TABLE_NAME_CONVERTED"]]);
    expect(await lines(db, "SELECT `order`, `Unit Price`, Приход, `a``b`, column_5 FROM `订单 1`")).toEqual([
      "1 2 3 4 5",
    ]);
  });
});

describe("tables", () => {
  it("answer to their source name and their real name, and to no other", async () => {
    await load(db, "id\n1\n", { table: "订单" });
    for (const command of [["exists"], ["drop", "--yes"], ["truncate", "--yes"], ["schema"], ["analyze"]])
      expect((await cli("table", ...command, "--table", "客户")).status).toBe(1);
    await load(db, "id\n2\n", { table: "客户", mode: "overwrite" });
    expect(await tableComments()).toEqual(["column_1 [cs-export:1 订单]", "column_1_2 [cs-export:1 客户]"]);
    await db.sql("CREATE TABLE backup LIKE column_1; DROP TABLE column_1");
    expect((await cli("table", "exists", "--table", "订单")).status).toBe(1);
    for (const table of ["客户", "column_1_2"])
      expect(await cli("unload", "-q", "--table", table)).toMatchObject({ stdout: "id\n2\n", stderr: "" });
  });

  it("that convert alike each get a name of their own when loaders race", async () => {
    const names = ["甲", "乙", "丙", "甲", "乙", "丙"];
    const summaries = await Promise.all(names.map((table) => load(db, `s\n${table}\n`, { table, header: true })));
    expect(await tablesOf(db)).toEqual(["column_1", "column_1_2", "column_1_3"]);
    for (const [index, { table }] of summaries.entries())
      expect(await lines(db, `SELECT s FROM ${table}`)).toEqual([names[index], names[index]]);
  });

  it("share their comment with the user's, in `table create` and in `ddl`", async () => {
    const file = tempFile("a.csv", "id\n1\n");
    await cli("table", "create", "--table", "it's", "--table-options", "COMMENT = 'mine, it''s'", file);
    const options = `COMMENT "${"x".repeat(2010)}" PARTITION BY HASH (id) (PARTITION p COMMENT 'part')`;
    await db.sql(
      (await runCli(["ddl", "--engine", "InnoDB", "--table", "я".repeat(40), "--table-options", options, file])).stdout,
    );
    expect(await tableComments()).toEqual([
      expect.stringMatching(/^column_1 \[cs-export:1#\w{12}\] x{2010}$/),
      "it_s [cs-export:1 it%27s] mine, it's",
    ]);
    for (const table of ["it's", "я".repeat(40)])
      expect(await load(db, "id\n1\n", { table })).toMatchObject({ created: false, warnings: [] });
  });

  it("with a later release's record are not taken for others", async () => {
    await db.sql("CREATE TABLE column_1 (id INT) COMMENT '[cs-export:2 …]'");
    expect((await failure(load(db, "id\n1\n", { table: "订单" }))).reason).toContain("later release");
  });
});

it("databases keep their identity too", async () => {
  const names = [`${db.name}甲`, `${db.name}乙`];
  const summaries = await Promise.all(names.map((database) => load(db, "id\n1\n", { database })));
  const client = await connect(db.options);
  onTestFinished(() => client.close());
  try {
    expect(summaries[0].database).not.toBe(summaries[1].database);
    await client.dropTable({ database: names[0], table: "t" });
    const exists = [...names, `${db.name}丙`].map((database) => client.tableExists({ database, table: "t" }));
    expect(await Promise.all(exists)).toEqual([false, true, false]);
  } finally {
    for (const { database } of summaries) await db.sql(`DROP DATABASE IF EXISTS \`${database}\``);
  }
});

describe("tables of the first release", () => {
  const restore = () => db.sql(readFileSync(fixture("tables-without-records.sql"), "utf8"));

  it("are reached as before, with warnings that give the real names", async () => {
    await restore();
    const summary = await load(db, "id,Приход,Расход\n2,200,7\n", { table: "订单" });
    expect(summary.warnings).toMatchObject([
      { code: "TABLE_NAME_CONVERTED", flag: "--table column_1" },
      { code: "GUESSED_COLUMN_MATCH", message: expect.stringContaining("Приход with column_2, Расход with column_3") },
    ]);
    expect(await lines(db, "SELECT * FROM column_1")).toEqual(["1 100 5", "2 200 7"]);
    for (const command of [["unload"], ["doctor"], ["table", "exists"], ["table", "drop", "--yes"]])
      expect(await cli(...command, "-q", "--table", "订单")).toMatchObject({
        status: 0,
        stderr: expect.stringContaining("column_1"),
      });
  });

  it("warn only of the columns that order alone pairs, and --rename settles those", async () => {
    await restore();
    const into = (text: string, options = {}) => load(db, text, { table: "price_list", ...options });
    expect(codes(await into("id,Unit Price,order,Côte\n2,22,23,24\n"))).toEqual([]);
    expect(codes(await into("id,Price €,Price $\n3,30,31\n"))).toEqual(["GUESSED_COLUMN_MATCH"]);
    expect((await failure(into("id,Price $\n4,41\n", { strict: true }))).code).toBe("INPUT_AMBIGUOUS");
    await into("id,Price $\n4,41\n", { strict: true, rename: { "Price $": "Price___2" } });
    expect(await lines(db, "SELECT * FROM price_list WHERE id > 1")).toEqual([
      "2 NULL NULL 22 23 24",
      "3 30 31 NULL NULL NULL",
      "4 NULL 41 NULL NULL NULL",
    ]);
  });
});
