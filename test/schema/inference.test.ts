import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { fromFile, fromRows, generateTableStatement, inspect } from "../../src/index.js";
import { dialectOf } from "../../src/schema/dialect.js";
import { engineOf } from "../../src/server/engine.js";
import { identify } from "../../src/server/server-info.js";
import { tempFile } from "../support/files.js";
import { count, csvOf, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const column = (values: string[]) => `v,n\n${values.map((value) => `"${value}",1\n`).join("")}`;
const typeOf = async (values: string[], options = {}) =>
  (await inspect(fromFile(tempFile("a.csv", column(values)), { header: true, ...options }), options)).columns[0].type;

describe("inferred types", () => {
  it.each([
    [["1", "-20"], "BIGINT", "TINYINT"],
    [["-128"], "BIGINT", "SMALLINT"],
    [["-9223372036854775808"], "DECIMAL(38,0)", "DECIMAL(19,0)"],
    [["18446744073709551613"], "DECIMAL(38,0)", "BIGINT UNSIGNED"],
    [["98765.4", "1.2345"], "DECIMAL(18,6)", "DECIMAL(9,4)"],
    [["1e5", "2.5"], "DOUBLE", "DOUBLE"],
    [["1.00000000000000000001e3"], "DECIMAL(38,22)", "DECIMAL(24,20)"],
    [["5e-324"], "VARCHAR(255)", "VARCHAR(6)"],
    [["1".repeat(39)], "VARCHAR(255)", "VARCHAR(39)"],
    [["1,234", "12"], "BIGINT", "SMALLINT"],
    [["NA", "3"], "BIGINT", "TINYINT"],
    [["+3", "-2"], "BIGINT", "TINYINT"],
    [["true", "FALSE"], "TINYINT(1)", "TINYINT(1)"],
    [["2024-01-31", "2024-02-01 10:00"], "DATETIME", "DATETIME"],
    [["2024-01-31 10:00:00.25"], "DATETIME(6)", "DATETIME(6)"],
    [["0999-01-01"], "VARCHAR(255)", "VARCHAR(10)"],
    [["10:00:00"], "TIME", "TIME"],
    [["é".repeat(2001)], "TEXT", "TEXT"],
    [["\0"], "VARCHAR(255)", "VARCHAR(20)"],
  ])("on ColumnStore, %j", async (values, roomy, tight) => {
    expect([await typeOf(values), await typeOf(values, { determineTypeLength: true })]).toEqual([roomy, tight]);
  });

  it.each([
    ["007", "1"],
    ["0E8", "1E5"],
    ["+4930123"],
    ["2010-11"],
    ["01/02/24"],
    ["555 123 456", "555 999 000"],
    ["1.2.2024", "13.13.2024"],
    ["1/13/2024", "13/1/2024"],
    ["1.5", "1,5"],
    ["3:15"],
    ["yes", "no"],
    ["NA"],
    ["1", "inf"],
    ["2023-02-29"],
  ])("keeps %s as text", async (...values) => expect(await typeOf(values)).toBe("VARCHAR(255)"));

  it("says which value forced a type, and where it is", async () => {
    const { columns } = await inspect(fromFile(tempFile("a.csv", "n,d\n1,2024-03-01\n,2020-01-31\n12x,\n")));
    expect(columns).toMatchObject([
      { nulls: 1, forcedBy: { value: "12x", line: 4 } },
      { nulls: 1, min: "2020-01-31", max: "2024-03-01" },
    ]);
  });

  it("refuses a stated type that is more than a type", async () => {
    const frame = fromRows([{ a: 1 }], { types: { a: "INT); DROP TABLE t; --" } });
    await expect(generateTableStatement(frame)).rejects.toMatchObject({ code: "USAGE" });
  });
});

describe("engines", () => {
  it("takes ColumnStore's limits from its release", () => {
    const of = (columnStoreVersion: string) =>
      dialectOf("ColumnStore", { product: "MariaDB", version: "10.5", columnStoreVersion });
    expect(
      ["5.6.2", "6.1.1", "23.02.4", "23.10.3"]
        .map(of)
        .map(({ decimalDigits, limits }) => [decimalDigits, limits.emptyStrings]),
    ).toEqual([
      [18, false],
      [38, false],
      [38, false],
      [38, true],
    ]);
  });

  it("tells the products apart", () => {
    const product = (variables: object) => identify(new Map(Object.entries(variables))).product;
    expect(
      [{ version: "11.8.1-MariaDB-log" }, { version: "8.4.0" }, { version: "5.7.32", memsql_version: "8.9.1" }].map(
        product,
      ),
    ).toEqual(["MariaDB", "MySQL", "SingleStore"]);
    expect(engineOf("MemSQL", { product: "SingleStore", version: "8.9" }).duplicateClauses.ignore).toBe(
      "SKIP DUPLICATE KEY ERRORS",
    );
  });

  it("writes each engine's keys", async () => {
    const statement = (engine: string) => generateTableStatement(fromRows([{ id: 1 }]), { engine, key: ["id"] });
    expect(await statement("ColumnStore")).not.toContain("KEY");
    expect(await statement("MySQL")).toContain("PRIMARY KEY (`id`)\n) ENGINE=InnoDB");
    expect(await statement("SingleStore")).toMatch(/SHARD KEY \(`id`\),\n {2}SORT KEY \(`id`\)\n\) DEFAULT/);
  });
});

describe("what was inferred", () => {
  const db = useDatabase();

  it("always loads, and text comes back as it was", async () => {
    const cell = fc.oneof(
      fc.stringMatching(/^[-+ ]?[0-9]{1,3}([.,][0-9]{1,3}){0,2}(e-?[0-9]{1,3})?$/),
      fc.bigInt(-(2n ** 65n), 2n ** 65n).map(String),
      fc.double().map(String),
      fc.stringMatching(
        /^([0-3]?[0-9][/.][01]?[0-9][/.]20[0-9]{2}|[09][09]{3}-[01][12]-[0-3]1)( [0-2][0-3]:00(:00(\.[0-9]{1,9})?)?(Z|[+-]05:30)?)?$/,
      ),
      fc.constantFrom("true", "NA", " ", "10:00", "0000-00-00", "9999-12-31 23:00:00-05:00"),
    );
    const columns = fc.array(fc.array(cell, { minLength: 2, maxLength: 2 }), { minLength: 30, maxLength: 30 });
    await fc.assert(
      fc.asyncProperty(columns, fc.boolean(), async (cells, determineTypeLength) => {
        await db.sql("DROP TABLE IF EXISTS t");
        const text = csvOf(cells.map((_, index) => `c${index}`).join(), 2, (row) =>
          cells.map((pair) => `"${pair[row]}"`).join(),
        );
        await load(db, text, { determineTypeLength, header: true, delimiter: "," });
        const [types, rows] = [await db.rows("SHOW COLUMNS FROM t"), await db.rows("SELECT * FROM t")];
        cells.forEach((pair, index) => {
          if (/char/.test(String(types[index][1]))) expect(rows.map((row) => row[index])).toEqual(pair);
        });
        expect(rows).toHaveLength(2);
      }),
      { seed: 14, numRuns: 40 },
    );
  });

  it.each([
    [300, 5, false],
    [200, 100, false],
    [700, 3, false],
    [120, 50, true],
    [20, 1500, true],
  ])("fits the row limits with %i columns of %i characters", async (width, length, determineTypeLength) => {
    const names = Array.from({ length: width }, (_, index) => `c${index}`);
    await load(
      db,
      csvOf(names.join(), 1, () => names.map(() => "é".repeat(length)).join()),
      { determineTypeLength },
    );
    expect(await lines(db, `SELECT CHAR_LENGTH(c${width - 1}) FROM t`)).toEqual([`${length}`]);
  });

  it("keeps keys apart that differ in case", async () => {
    await load(db, "k,v\na,1\nA,2\n", { key: ["k"] });
    expect(await count(db)).toBe(2);
  });

  it("does not let a sample turn a late code into a number", async () => {
    await expect(load(db, "v\n1\n2\n007\n", { sampleRows: 2 })).rejects.toMatchObject({
      place: { line: 4, value: "007" },
    });
  });
});
