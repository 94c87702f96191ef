import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { tempFolder } from "../support/files.js";
import { useDatabase } from "../support/server.js";
import { askDuckDb, capture, run } from "./helpers.js";
import { createTable, randomTable } from "./random-tables.js";

const db = useDatabase();

// The type, a literal, its text, its Parquet type, and its text there if different.
const MAPPINGS = [
  ["BOOLEAN", "1", "1", "BOOLEAN", "true"],
  ["BOOLEAN", "5", "5", "TINYINT"],
  ["MEDIUMINT", "-8388608", "-8388608", "INTEGER"],
  ["INT(6) ZEROFILL", "42", "42", "UINTEGER"],
  ["BIGINT", "-9223372036854775808", "-9223372036854775808", "BIGINT"],
  ["BIGINT UNSIGNED", "~0", "18446744073709551615", "UBIGINT"],
  ["DECIMAL(6,2) ZEROFILL", "0.5", "0.50", "DECIMAL(6,2)"],
  ["DECIMAL(65,1)", `-${"9".repeat(37)}.9`, `-${"9".repeat(37)}.9`, "DECIMAL(38,1)"],
  ["DECIMAL(65,1)", `${"9".repeat(38)}.9`, `${"9".repeat(38)}.9`, "VARCHAR"],
  ["FLOAT", "1.2345678", "1.2345678", "FLOAT"],
  ["FLOAT", "3.402823466e38", "3.4028235e+38", "FLOAT"],
  ["DOUBLE", "0.1e0 + 0.2e0", "0.30000000000000004", "DOUBLE"],
  ["DOUBLE(8,2)", "1.14", "1.14", "DOUBLE"],
  ["BIT(8)", "53", "53", "UTINYINT"],
  ["BIT(64)", "~0", "18446744073709551615", "UBIGINT"],
  ["YEAR", "2155", "2155", "USMALLINT"],
  ["DATE", "'0001-01-01'", "0001-01-01", "DATE"],
  ["DATE", "'0000-00-00'", "0000-00-00", "VARCHAR"],
  ["DATE", "'2023-02-29'", "2023-02-29", "VARCHAR"],
  ["DATETIME(6)", "'9999-12-31 23:59:59.000001'", "9999-12-31 23:59:59.000001", "TIMESTAMP"],
  ["TIMESTAMP", "FROM_UNIXTIME(1)", "1970-01-01 00:00:01", "TIMESTAMP WITH TIME ZONE", "1970-01-01 00:00:01+00"],
  ["TIME(3)", "'23:59:59.5'", "23:59:59.500", "TIME", "23:59:59.5"],
  ["TIME", "'24:00:00'", "24:00:00", "VARCHAR"],
  ["TIME", "'-838:59:59'", "-838:59:59", "VARCHAR"],
  ["TEXT CHARSET latin1", "'€'", "€", "VARCHAR"],
  ["TEXT COLLATE utf8mb4_bin", "'🚀'", "🚀", "VARCHAR"],
  ["SET('a','b')", "2", "b", "VARCHAR"],
  ["JSON", "'[1.0]'", "[1.0]", "JSON"],
  ["JSON", "'[1.]'", "[1.]", "VARCHAR"],
  ["INET6", "'::1'", "::1", "VARCHAR"],
  ["BLOB", "x'00E9'", "0x00E9", "BLOB", "\\x00\\xE9"],
];

async function createMappings() {
  await db.sql(`SET sql_mode = 'ALLOW_INVALID_DATES', check_constraint_checks = 0;
    CREATE TABLE t (${MAPPINGS.map(([type], index) => `c${index} ${type} NULL`)});
    INSERT t VALUES (${MAPPINGS.map(([, literal]) => literal)}), (${MAPPINGS.map(() => "NULL")})`);
}

describe("text", () => {
  it("has every type in its documented form", async () => {
    await createMappings();
    const { text } = await capture(db, "t", { header: false });
    expect(text).toBe(`${MAPPINGS.map(([, , written]) => written)}\n\\N${",".repeat(MAPPINGS.length - 1)}\n`);
  });

  it("agrees with what the server prints, on random tables", async () => {
    const printed = (type: string, name: string) => {
      if (/BLOB|BINARY|GEOMETRY/.test(type)) return `CONCAT('0x', HEX(${name}))`;
      if (/^(FLOAT|DOUBLE$)/.test(type)) return `CAST(${name} AS DOUBLE)`;
      return /BIT|ZEROFILL|YEAR/.test(type) ? `${name} + 0` : name;
    };
    const value = (type: string, text: unknown) =>
      text === null || !/^(FLOAT|DOUBLE)/.test(type)
        ? text
        : type[0] === "F"
          ? Math.fround(Number(text))
          : Number(text);
    await fc.assert(
      fc.asyncProperty(randomTable, async (table) => {
        await createTable(db, table);
        const expected = await db.rows(`SELECT ${table.types.map((type, at) => printed(type, `c${at}`))} FROM t`);
        const rows = parse((await capture(db, "t")).text, {
          ...{ from: 2, record_delimiter: "\n" },
          cast: (text, { quoting }) => (!quoting && (text === "" || text === "\\N") ? null : text),
        });
        const values = (row: unknown[]) => row.map((text, at) => value(table.types[at], text));
        expect(rows.map(values)).toEqual(expected.map(values));
      }),
      { seed: 3, numRuns: 30 },
    );
  });

  it("holds values on either side of each of the protocol's sizes", async () => {
    const sizes = [0, 250, 251, 65_535, 65_536, 1 << 24];
    const { text } = await capture(db, sizes.map((size) => `SELECT REPEAT('x', ${size}) s, 7 n`).join(" UNION ALL "));
    const lines = text.split("\n").slice(1, -1);
    expect(lines.map((line) => [line.replaceAll('"', "").length - 2, line.at(-1)])).toEqual(sizes.map((n) => [n, "7"]));
  });

  it("reads a computed BIT, or says that it cannot be told", async () => {
    await db.sql(`CREATE TABLE t (b BIT(10), c BIT(8)); INSERT t VALUES (53, 5);
      CREATE VIEW v AS SELECT IFNULL(c, c) AS c FROM t`);
    const query = "SELECT MAX(b) OVER (), (SELECT MAX(b) FROM t) FROM t";
    expect((await capture(db, query, { header: false })).text).toBe("53,53\n");
    expect((await capture(db, "v")).text).toBe("c\n5\n");
    await expect(capture(db, "SELECT MAX(c) m FROM t")).rejects.toMatchObject({ code: "INPUT_AMBIGUOUS" });
  });

  it("keeps columns of the same name apart", async () => {
    expect((await capture(db, "SELECT 1 a, 2 a")).text).toBe("a,a\n1,2\n");
    expect((await capture(db, "SELECT 1 a, JSON_ARRAY(1) a", { format: "jsonl" })).text).toBe('{"a":1,"a_2":[1]}\n');
  });

  it("refuses half a surrogate pair", async () => {
    await expect(capture(db, "SELECT CONVERT(_ucs2 x'D800' USING utf8mb4) AS s")).rejects.toMatchObject({
      code: "ENCODING",
      place: { row: 1, column: "s" },
    });
  });
});

describe("encodings", () => {
  it.each([
    [{ encoding: "latin1", delimiter: "semicolon", quote: "'" }, Buffer.from("s;n\n'a;é';1\n", "latin1")],
    [{ encoding: "utf-16", format: "tsv" as const }, Buffer.from("\ufeffs\tn\na;é\t1\n", "utf16le")],
    [{ spreadsheet: true }, Buffer.from('\ufeffs,n\n"a;é",1\n')],
  ])("writes %j", async (options, bytes) => {
    expect((await capture(db, "SELECT 'a;é' s, 1 n", options)).bytes).toEqual(bytes);
  });

  it.each([
    ["latin1", "€"],
    ["windows-1252", "\ufffd"],
    ["shift_jis", "¥"],
  ])("%s lacks %s", async (encoding, character) => {
    const query = `SELECT seq, IF(seq = 30000, 'a${character}', '?') AS s FROM seq_1_to_30001`;
    await expect(capture(db, query, { encoding })).rejects.toMatchObject({
      code: "ENCODING",
      place: { row: 30000, column: "s" },
    });
    await expect(capture(db, `SELECT 1 AS \`${character}\``, { encoding })).rejects.toThrow(`column ${character}`);
  });
});

describe("Parquet", () => {
  it("has logical types that hold the values, and says where it fell back", async () => {
    await createMappings();
    const { bytes, notices } = await capture(db, "t", { format: "parquet" });
    const path = tempFolder().write("t.parquet", bytes);
    const described = await askDuckDb(path, "DESCRIBE FROM FILE");
    expect(described.map(([, type]) => type)).toEqual(MAPPINGS.map(([, , , type]) => type));
    expect(await askDuckDb(path, "SELECT COLUMNS(*)::VARCHAR FROM FILE")).toEqual([
      MAPPINGS.map(([, , text, , shown]) => shown ?? text),
      MAPPINGS.map(() => null),
    ]);
    expect(notices).toHaveLength(7);
    expect(notices[0]).toBe('column c1 is typed as integer, not boolean, to hold "5" in row 1');
  });

  it.each([
    [undefined, "SNAPPY"],
    ["zstd", "ZSTD"],
    ["gzip", "GZIP"],
    ["none", "UNCOMPRESSED"],
  ] as const)("compresses with %s", async (compression, codec) => {
    const output = tempFolder().path("t.parquet");
    await run(db, "SELECT 1 AS n", { output, compression });
    expect(await askDuckDb(output, "SELECT compression FROM parquet_metadata(FILE)")).toEqual([[codec]]);
  });

  it("gives every part the type that a late value needs", async () => {
    const query = "SELECT SEC_TO_TIME(seq * 30000) AS t FROM seq_1_to_3";
    const { files } = await run(db, query, { output: tempFolder().dir, format: "parquet", maxFileRows: 2 });
    expect(files).toHaveLength(2);
    expect(await askDuckDb(files[0], "SELECT t, typeof(t) FROM FILE LIMIT 1")).toEqual([["08:20:00", "VARCHAR"]]);
  });

  it("holds no rows, and a long value", async () => {
    const output = tempFolder().path("t.parquet");
    await run(db, "SELECT 'a' AS s FROM DUAL WHERE FALSE", { output });
    expect(await askDuckDb(output, "SELECT COUNT(s)::INT FROM FILE")).toEqual([[0]]);
    await run(db, "SELECT REPEAT('a\"\n', 2000000) AS s", { output });
    expect(await askDuckDb(output, "SELECT s = repeat(e'a\"\\n', 2000000) FROM FILE")).toEqual([[true]]);
  });
});
