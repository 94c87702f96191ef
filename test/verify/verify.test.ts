import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { RowMatcher } from "../../src/verify/row-matcher.js";
import { runCli } from "../support/cli.js";
import { tempFile } from "../support/files.js";
import { account, csvOf, failure, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { verify } from "./verifying.js";

const db = useDatabase();
const ROWS = "id,s,x\n1,a,0.1\n2,,2.5\n2,,2.5\n";

it("agrees in any order of rows and columns, and needs only SELECT", async () => {
  await load(db, ROWS);
  const result = await verify(await account(db, "SELECT"), "x,id,s\n2.50,2,\n0.1,1,a\n2.5,2,\n");
  expect(result).toMatchObject({
    equal: true,
    fileRows: 3,
    tableRows: 3,
    columns: ["id", "s", "x"],
    missing: [],
    extra: [],
  });
});

it.each([
  ["another case", ROWS.replace("1,a", "1,A"), [2], 1],
  ["a trailing space", ROWS.replace("1,a", "1,a "), [2], 1],
  ["an empty string for NULL", ROWS.replace("2,,", '2,"",'), [3], 1],
  ["a doubled row", "id,s,x\n1,a,0.1\n2,,2.5\n", [], 1],
  ["values swapped between rows", "id,s,x\n1,a,2.5\n2,,0.1\n2,,2.5\n", [2, 3], 2],
  ["a further repeat", `${ROWS}2,,2.5\n`, [5], 0],
  ["ten times the number", ROWS.replace("1,a", "10,a"), [2], 1],
  ["another sign", ROWS.replace("0.1", "-0.1"), [2], 1],
  ["a row that the table cannot hold", `${ROWS}x,b,1\n`, [5], 0],
])("finds %s", async (_, text, missingLines, rowsExtra) => {
  await load(db, ROWS);
  const result = await verify(db, text);
  expect(result).toMatchObject({ equal: false, rowsMissing: missingLines.length, rowsExtra });
  expect(result.missing.map(({ line }) => line)).toEqual(missingLines);
  expect(result.extra).toHaveLength(rowsExtra);
});

describe.each([
  ["BIGINT UNSIGNED", ["18446744073709551615", "0", "+7", "100"], "18446744073709551614"],
  ["INT(5) ZEROFILL", ["42"], "420"],
  [
    "DECIMAL(38,4)",
    ["1234567890123456789012345678901234.5", "-0.0", ".50", "1e2"],
    "1234567890123456789012345678901234.5001",
  ],
  ["DOUBLE", ["0.30000000000000004", "1e300", "-0.0", "5"], "0.3"],
  ["DOUBLE(9,2)", ["1.1", "2.25"], "1.11"],
  ["FLOAT", ["16777216", "0.1"], "16777218"],
  ["BIT(9)", ["257", "0"], "1"],
  ["YEAR", ["2020", "0"], "2021"],
  ["DATE", ["2020-10-10", "0000-00-00"], "2020-10-01"],
  ["DATETIME(6)", ["2020-10-10 10:00:00.5", "2020-10-10", "0000-00-00"], "2020-10-10 10:00:00.05"],
  ["TIMESTAMP NULL", ["2020-10-10T10:00:00+02:00"], "2020-10-10T10:00:00Z"],
  ["TIME(3)", ["-100:00:00.120", "10:00:00"], "100:00:00.120"],
  ["CHAR(9) CHARSET latin1", ["é", "x"], "e"],
  ["TEXT CHARSET utf8mb4", ['😀 \\N "q"\t\n\\', "\\"], '😀 N "q"\t\n\\'],
  ["BLOB", ["0x00FF", "0x"], "0x00FF00"],
  ["ENUM('a','b')", ["a"], "b"],
  ["SET('a','b')", ["b,a"], "b"],
  ["JSON", ['{"a": 12345678901234567890123}'], '{"a": 12345678901234567890124}'],
  ["UUID", ["123E4567E89B12D3A456426614174000"], "123e4567-e89b-12d3-a456-426614174001"],
  ["INET6", ["2001:0DB8:0:0:0:0:0:1", "::ffff:1.2.3.4"], "2001:db8::2"],
])("%s", (type, values, changed) => {
  const csv = (cells: string[]) => csvOf("id,v", cells.length, (row) => `${row},"${cells[row].replaceAll('"', '""')}"`);

  it("is equal as it was loaded, and not with its first value changed", async () => {
    await db.sql(`CREATE TABLE t (id INT, v ${type})`);
    await load(db, csv(values), { decimal: "." });
    expect(await verify(db, csv(values), { decimal: "." })).toMatchObject({ equal: true });
    expect(await verify(db, csv(values.with(0, changed)), { decimal: "." })).toMatchObject({
      rowsMissing: 1,
      rowsExtra: 1,
    });
  });
});

it("counts what a comparison of the two lists counts, for random rows", async () => {
  await db.sql("CREATE TABLE t (a VARCHAR(9), b VARCHAR(9)) CHARSET utf8mb4");
  const cell = fc.option(fc.string({ unit: fc.constantFrom("a", "\\", '"', "\t"), maxLength: 2 }));
  const rows = fc.array(fc.record({ a: cell, b: cell }, { noNullPrototype: true }), { minLength: 1, maxLength: 12 });
  const jsonl = (list: object[]) => ({ "a.jsonl": list.map((row) => `${JSON.stringify(row)}\n`).join("") });
  const property = fc.asyncProperty(rows, rows, rows, async (shared, onlyLoaded, onlyGiven) => {
    await load(db, jsonl([...shared, ...onlyLoaded]), { mode: "overwrite" });
    const left = onlyLoaded.map((row) => JSON.stringify(row));
    const missing = onlyGiven.filter((row) => {
      const index = left.indexOf(JSON.stringify(row));
      return index < 0 || !left.splice(index, 1);
    });
    const result = await verify(db, jsonl([...onlyGiven, ...shared]));
    expect([result.rowsMissing, result.rowsExtra]).toEqual([missing.length, left.length]);
  });
  await fc.assert(property, { seed: 3, numRuns: 15 });
});

it("pairs rows across several spools", async () => {
  const hashes = (from: number, to: number) =>
    Int32Array.from({ length: 4 * (to - from) }, (_, at) => (at % 4 ? from + (at >> 2) : 0));
  const matcher = new RowMatcher(new Set([0]), 2e6);
  await matcher.add(hashes(0, 9000));
  await matcher.add(
    hashes(3, 9020),
    0,
    Float64Array.from({ length: 9017 }, (_, row) => row + 3),
  );
  const result = await matcher.unmatched(2, undefined).finally(() => matcher.close());
  expect(result).toMatchObject({ missing: 20, extra: 3, firstMissing: [{ place: 9000 }, { place: 9001 }] });
});

it("takes a column that one file lacks for NULL, unless the server fills it", async () => {
  const files = { "a.csv": "id,s\n1,x\n", "b.csv": "id\n2\n" };
  await load(db, files);
  expect(await verify(db, files)).toMatchObject({ equal: true });
  await db.sql("ALTER TABLE t ALTER s SET DEFAULT 'y'");
  expect(await failure(verify(db, files))).toMatchObject({ code: "COLUMN_MISMATCH" });
});

it("compares only the files' columns, even beside one that is NOT NULL", async () => {
  await db.sql("CREATE TABLE t (id INT, s VARCHAR(9) NOT NULL); INSERT INTO t VALUES (1, 'x')");
  expect(await verify(db, "id\n1\n")).toMatchObject({ equal: true, columns: ["id"] });
});

it("the command exits with 0, 1 or 2, and names lines and rows", async () => {
  await load(db, ROWS);
  const run = (text: string, ...flags: string[]) =>
    runCli(["verify", ...db.flags, "--table", "t", ...flags, tempFile("a.csv", text)]);
  expect(await run("id,s\n1,a\n", "--where", "id = 1", "--quiet")).toMatchObject({ status: 0, stdout: "", stderr: "" });
  const differing = await run(ROWS.replace("1,a", "7,z"));
  expect([differing.status, differing.stderr]).toEqual([
    1,
    expect.stringMatching(/a.csv, line 2\n1 row only in the table:\n.*\n +"1" +"a"/),
  ]);
  expect((await run(ROWS, "--table", "absent")).status).toBe(2);
  expect((await run(ROWS, "--where", "no such")).status).toBe(2);
});
