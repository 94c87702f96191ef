import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { connect, fromRows } from "../../src/index.js";
import { count, csvOf, failure, lines, load, manyRows, ownServer } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const oneValue = (value: string) => `id,v\n1,"${value.replaceAll('"', '""')}"\n`;

describe.each(["load-data", "staged", "insert"] as const)("by %s", (method) => {
  it("every common type gets its value", async () => {
    const cases = [
      ["TINYINT", "-128", "-128"],
      ["BIGINT UNSIGNED", "18446744073709551615", "18446744073709551615"],
      ["INT", " 1,200.00 ", "1200"],
      ["INT", "1.5e3", "1500"],
      ["DECIMAL(65,30)", "-.5", `-0.5${"0".repeat(29)}`],
      ["DECIMAL(4,1)", "1.20", "1.2"],
      ["DOUBLE", "0.30000000000000004", "0.30000000000000004"],
      ["FLOAT", "3.4028235e38", "3.40282e38"],
      ["BOOLEAN", "yes", "1"],
      ["BIT(9)", "257", Buffer.from([1, 1])],
      ["YEAR", "2155", "2155"],
      ["DATE", "0000-00-00", "0000-00-00"],
      ["DATETIME(3)", "2024-03-01T00:30:00.25+02:00", "2024-02-29 22:30:00.250"],
      ["TIMESTAMP NULL", "2024-03-01T00:30:00+02:00", "2024-02-29 22:30:00"],
      ["TIME(6)", "-100:00:00.000001", "-100:00:00.000001"],
      ["CHAR(4)", "NULL", "NULL"],
      ["VARCHAR(2)", "€é", "€é"],
      ["TEXT CHARSET sjis", "日本", "日本"],
      ["ENUM('2','1','it''s')", "1", "1"],
      ["SET('a','b')", "b,a", "a,b"],
      ["BINARY(2)", "0x00E9", Buffer.from([0, 0xe9])],
      ["BLOB", "é", Buffer.from("é")],
      ["UUID", "123e4567-e89b-12d3-a456-426614174000", "123e4567-e89b-12d3-a456-426614174000"],
      ["INET6", "::1", "::1"],
    ] as const;
    await db.sql(`CREATE TABLE t (${cases.map(([type], index) => `c${index} ${type}`)})`);
    await load(
      db,
      csvOf(cases.map((_, index) => `c${index}`).join(), 1, () => cases.map(([, text]) => `"${text}"`).join()),
      { method },
    );
    expect(await db.rows("SELECT * FROM t")).toEqual([cases.map(([, , stored]) => stored)]);
  });

  it("any text and any bytes come back", async () => {
    const nasty = fc.string({ unit: fc.constantFrom(..."\\\"'\t\n\r\0\x1aN?%,é🚀 ") });
    const rows = fc
      .sample(fc.tuple(fc.option(fc.oneof(nasty, fc.string({ unit: "binary" }))), fc.option(fc.uint8Array())), {
        seed: 15,
        numRuns: 2000,
      })
      .map(([s, b], id) => ({ id, s, b: b && Buffer.from(b) }));
    await db.sql("CREATE TABLE t (id INT, s TEXT CHARSET utf8mb4, b BLOB)");
    const client = await connect(db.options);
    await client.load(fromRows(rows), { table: "t", method });
    expect(await db.rows("SELECT s, b FROM t ORDER BY id")).toEqual(rows.map(({ s, b }) => [s, b]));
  });

  it("a duplicate or a failed check is named by its line, and nothing stays", async () => {
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY, s TEXT, CHECK (id < 99))");
    expect(await failure(load(db, 'id,s\n1,"a\nb"\n2,c\n1,d\n', { method }))).toMatchObject({
      code: "DUPLICATE_KEY",
      place: { line: 5 },
    });
    expect(await failure(load(db, "id,s\n1,a\n100,b\n", { method }))).toMatchObject({ place: { line: 3 } });
    expect(await count(db)).toBe(0);
  });
});

describe("a value that does not fit", () => {
  it.each([
    ["TINYINT", "128", /range/],
    ["INT UNSIGNED", "-1", /range/],
    ["BIGINT", "9223372036854775808", /range/],
    ["INT", "1.5", /rounded/],
    ["INT", "1e999999999", /range/],
    ["INT", "12x", /not a number/],
    ["DECIMAL(4,1)", "1.25", /rounded/],
    ["DECIMAL(4,1)", "1000", /range/],
    ["DOUBLE", "9007199254740993", /rounded/],
    ["DOUBLE", "inf", /infinite/],
    ["DOUBLE(5,2)", "1.005", /rounded/],
    ["FLOAT", "16777217", /rounded/],
    ["BIT(2)", "4", /range/],
    ["YEAR", "69", /range/],
    ["VARCHAR(3)", "abcd", /too long/],
    ["VARCHAR(3)", "abc ", /too long/],
    ["CHAR(5)", "a ", /trailing/],
    ["TINYTEXT CHARSET utf8mb4", "é".repeat(128), /too long/],
    ["VARCHAR(9)", "ł", /latin1/],
    ["VARCHAR(9) CHARSET utf8mb3", "🚀", /utf8mb3/],
    ["ENUM('a')", "A", /members/],
    ["JSON", "{a}", /JSON/],
    ["BINARY(2)", "0x01", /pad/],
    ["INT NOT NULL DEFAULT 1", "NA", /NOT NULL/],
  ])("%s refuses %s", async (type, value, reason) => {
    await db.sql(`CREATE TABLE t (id INT, v ${type})`);
    const error = await failure(load(db, oneValue(value)));
    expect(error).toMatchObject({
      code: "BAD_ROW",
      place: { line: 2, column: "v" },
      reason: expect.stringMatching(reason),
    });
    expect(await count(db)).toBe(0);
  });
});

describe("a column's reading", () => {
  it("is settled by a value that comes after many statements", async () => {
    await db.sql("CREATE TABLE t (n DECIMAL(9,3), s TEXT)");
    await load(db, `${csvOf("n\ts", 100_000, () => `1.234\t${"x".repeat(90)}`)}1.234,5\tx\n`);
    expect(await lines(db, "SELECT n, COUNT(*) FROM t GROUP BY n")).toEqual(["1234.000 100000", "1234.500 1"]);
  });

  it("is settled by another column of the file", async () => {
    await db.sql("CREATE TABLE t (n INT, d DATE, price DECIMAL(4,2), e DATE)");
    await load(db, "n\td\tprice\te\n1.000\t01/02/2024\t0,75\t31/01/2024\n");
    expect(await lines(db)).toEqual(["1000 2024-02-01 0.75 2024-01-31"]);
  });

  it("is known before the first chunk commits", async () => {
    await db.sql("CREATE TABLE t (n DECIMAL(9,3), s TEXT)");
    await load(db, "n|s\n1.234|a\n0,5|b\n", { chunkRows: 1 });
    expect(await lines(db)).toEqual(["0.500 b", "1234.000 a"]);
  });

  it("is asked for where nothing settles it", async () => {
    await db.sql("CREATE TABLE t (id INT, n DECIMAL(9,3))");
    expect((await failure(load(db, "id\tn\n1\t1,234\n"))).hint).toContain("--decimal");
    await load(db, "id\tn\n1\t1,234\n", { decimal: "," });
    expect(await lines(db)).toEqual(["1 1.234"]);
  });

  it("survives junk among the values", async () => {
    await db.sql("CREATE TABLE t (id INT, n DECIMAL(9,2))");
    await load(db, "id;n\n1;junk\n2;0,75\n", { maxErrors: 1 });
    expect(await lines(db)).toEqual(["2 0.75"]);
  });
});

it("counts what it converts, in the rows that load", async () => {
  await db.sql("CREATE TABLE t (n INT, d DATETIME(6))");
  const summary = await load(db, "n,d\nNA,2024-01-01 00:00:00.0000001\n07,2024-01-01 00:00:00+01:00\nNA,never\n", {
    maxErrors: 1,
  });
  expect(summary.conversions).toEqual({ missingMarkers: 1, subMicroseconds: 1, leadingZeros: 1, offsets: 1 });
});

it("copes with a small packet, odd server modes and LOCAL INFILE off", async () => {
  const { db } = await ownServer(
    "--max-allowed-packet=256K",
    "--sql-mode=ANSI_QUOTES,NO_BACKSLASH_ESCAPES,EMPTY_STRING_IS_NULL",
    "--autocommit=0",
    "--default-time-zone=+05:00",
  );
  await db.sql("SET autocommit = 1");
  const text = `${manyRows(8000)}-1,${"y".repeat(240_000)}\n-2,""\n-3,a\\b\n`;
  expect((await load(db, text)).method).toBe("load-data");
  expect((await failure(load(db, `id,s\n1,${"y".repeat(300_000)}\n`))).hint).toContain("max_allowed_packet");
  await db.sql("SET GLOBAL local_infile = 0");
  expect((await load(db, text)).method).toBe("insert");
  expect((await failure(load(db, text, { method: "load-data" }))).code).toBe("METHOD_UNAVAILABLE");
  expect(await lines(db, "SELECT id, LENGTH(s), COUNT(*) FROM t WHERE id < 0 GROUP BY 1, 2")).toEqual([
    "-1 240000 2",
    "-2 0 2",
    "-3 3 2",
  ]);
  expect(await count(db)).toBe(16_006);
});
