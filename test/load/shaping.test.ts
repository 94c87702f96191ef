import { describe, expect, it } from "vitest";
import { fromFile, fromRows, type InputOptions } from "../../src/index.js";
import { tempFile, tempFolder } from "../support/files.js";
import { count, csvOf, failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const rowsOf = (text: string, options: InputOptions, name = "a.csv") =>
  fromFile(tempFile(name, text), options).toArray();
const types = async () =>
  (await db.rows("SHOW COLUMNS FROM t")).map(([name, type]) => `${name} ${String(type).replace(/\(.*/, "")}`);

describe("columns", () => {
  it("are renamed and excluded by their source names", async () => {
    await db.sql("CREATE TABLE t (id INT, qty INT)");
    await load(db, "Order No,junk,qty\n1,x,2\n", { rename: { "Order No": "id" }, exclude: ["junk"] });
    expect(await lines(db)).toEqual(["1 2"]);
  });

  it("go by their position where they have no name", async () => {
    const options = { header: true, exclude: ["column_1"], rename: { column_2: "b" } };
    expect(await rowsOf(",a,\n0,1,2\n", options)).toEqual([{ a: "1", b: "2" }]);
  });

  it("may swap names", async () => {
    expect(await rowsOf("a,b\n1,2\n", { rename: { a: "b", b: "a" } })).toEqual([{ b: "1", a: "2" }]);
  });

  it("are shaped in a program's rows too", async () => {
    const frame = fromRows([{ At: 86_400, x: 1 }], { rename: { At: "at" }, exclude: ["x"], parse: { at: "epoch" } });
    expect(await frame.toArray()).toEqual([{ at: "1970-01-02 00:00:00" }]);
  });

  it("are found among JSON keys that come late", async () => {
    const text = `${'{"a":1}\n'.repeat(20_000)}{"secret":1,"At":86400}\n`;
    const options = { exclude: ["secret"], rename: { At: "at" }, parse: { at: "epoch" }, set: { k: "v" } };
    await load(db, { "a.jsonl": text }, options);
    expect(await lines(db, "SELECT DISTINCT a, k, at FROM t")).toEqual([
      "1 v NULL",
      "NULL v 1970-01-02 00:00:00.000000",
    ]);
  });

  it.each([
    { exclude: ["nope"] },
    { rename: { id: "Price €" } },
    { parse: { Price: "money" } },
    { columns: ["Price £"] },
    { set: { ID: "1" } },
  ])("%j names no one column", async (options) => {
    await expect(rowsOf("id,Price €,Price $\n1,2,3\n", options)).rejects.toMatchObject({ code: "COLUMN_MISMATCH" });
  });
});

describe("--set", () => {
  it("fills in the file, the line and one time for the whole call", async () => {
    const set = { shop: "north", src: "{file}:{line}", loaded: "{now}", none: "" };
    const before = Date.now() - 1000;
    await load(db, { "a.csv": "id\n7\n8\n", "b.csv": "id\n9\n" }, { set });
    expect(await lines(db, "SELECT id, shop, src, none FROM t")).toEqual([
      "7 north a.csv:2 NULL",
      "8 north a.csv:3 NULL",
      "9 north b.csv:2 NULL",
    ]);
    expect(await types()).toContain("loaded datetime");
    const times = await lines(db, "SELECT DISTINCT loaded FROM t");
    expect(times).toHaveLength(1);
    expect(Date.parse(`${times[0]}Z`)).toBeGreaterThan(before);
  });

  it("keeps braces that are doubled or its own", async () => {
    const set = { a: "{{file}}", b: '{"x":{"y":1}}' };
    expect(await rowsOf("id\n1\n", { set })).toEqual([{ id: "1", a: "{file}", b: set.b }]);
    await expect(rowsOf("id\n1\n", { set: { a: "{flie}" } })).rejects.toMatchObject({ code: "USAGE" });
  });

  it("is checked like a cell", async () => {
    await db.sql("CREATE TABLE t (id INT, shop VARCHAR(2))");
    expect((await failure(load(db, "id\n1\n", { set: { shop: "north" } }))).reason).toMatch(/too long/);
  });

  it("does not make --once load a file again", async () => {
    for (const run of ["1", "2"]) await load(db, "id\n1\n", { set: { run, at: "{now}" }, once: true });
    expect(await count(db)).toBe(1);
  });
});

describe("--from-name", () => {
  const fromName = "sales_{shop}_{day}.csv";

  it("gives columns, which --once counts as content", async () => {
    const files = { "sales_north_2024-03-01.csv": "v\n1\n", "sales_new_york_2024-03-01.csv": "v\n1\n" };
    for (let run = 0; run < 2; run++) await load(db, files, { fromName, once: true });
    expect(await types()).toEqual(["v bigint", "shop varchar", "day date"]);
    expect(await lines(db)).toEqual(["1 new_york 2024-03-01", "1 north 2024-03-01"]);
  });

  it.each(["other.csv", "sales_a_b_c.csv"])("fails %s alone", async (name) => {
    await db.sql("CREATE TABLE t (v INT, shop TEXT NOT NULL, day DATE)");
    const error = await failure(load(db, { [name]: "v\n1\n", "sales_n_2024-03-01.csv": "v\n2\n" }, { fromName }));
    expect(error.message).toContain(`${name}: its path does not match`);
    expect(await lines(db)).toEqual(["2 n 2024-03-01"]);
  });

  it("puts its values into rejects, which load again", async () => {
    await db.sql("CREATE TABLE t (v INT, shop TEXT, day DATE)");
    const folder = tempFolder();
    await load(db, { "sales_n_2024-03-01.csv": "v\n?\n" }, { fromName, maxErrors: 1, rejects: folder.path("bad.csv") });
    await load(db, folder.read("bad.csv"), { fromName, nulls: ["?"] });
    expect(await lines(db)).toEqual(["NULL n 2024-03-01"]);
  });
});

describe("--trim", () => {
  it("comes before --null, and leaves an empty field of a blank one", async () => {
    const rows = await rowsOf('a,b,c,d\n  Ada\u00a0, - , ," "\n', { trim: true, nulls: ["-"], header: true });
    expect(rows).toEqual([{ a: "Ada", b: null, c: null, d: "" }]);
  });

  it("does not hide from an error how the value was written", async () => {
    await db.sql("CREATE TABLE t (id INT, s VARCHAR(2))");
    expect((await failure(load(db, "id,s\n1, Ada \n", { trim: true }))).place).toMatchObject({ value: " Ada " });
  });
});

describe("--parse", () => {
  it("gives a new table its types", async () => {
    const parse = { d: "%d-%b-%y", e: "epoch-ms", m: "money", p: "percent", b: "base64" };
    const text = 'd,e,m,p,b\n21-SEP-55,1709287200123,"($1,234.50)",12.5%,iVBORw==\nNA,,$7.00-,100 %,\n';
    const summary = await load(db, text, { parse, yearsFrom: 1950 });
    expect(await types()).toEqual(["d date", "e datetime", "m decimal", "p decimal", "b blob"]);
    expect(await lines(db, "SELECT d, e, m, p, HEX(b) FROM t")).toEqual([
      "1955-09-21 2024-03-01 10:00:00.123000 -1234.5000 0.12500 89504E47",
      "NULL NULL -7.0000 1.00000 NULL",
    ]);
    expect([summary.conversions, summary.warnings]).toEqual([{ missingMarkers: 1 }, []]);
  });

  it("converts an epoch time to --timezone", async () => {
    await db.sql("CREATE TABLE t (v DATETIME)");
    await load(db, "v\n1709287200\n", { parse: { v: "epoch" }, timezone: "Europe/Berlin" });
    expect(await lines(db)).toEqual(["2024-03-01 11:00:00"]);
  });

  it("reads money by the column's decimal separator, and doubts three places", async () => {
    await db.sql("CREATE TABLE t (id INT, v DECIMAL(9,3))");
    await load(db, "id\tv\n1\t1.200 €\n2\t3,1 €\n", { parse: { v: "money" } });
    expect(await lines(db)).toEqual(["1 1200.000", "2 3.100"]);
    const { warnings } = await load(db, "id,v\n1,€1.200\n", { parse: { v: "money" } });
    expect(warnings).toMatchObject([{ code: "GUESSED_DECIMAL" }]);
  });

  it("holds one currency over all frames and files", async () => {
    await db.sql("CREATE TABLE t (id INT, v DECIMAL(9,2))");
    const files = { "a.csv": csvOf("id,v", 20_000, (id) => `${id},$5.00`), "b.csv": "id,v\n1,€6.00\n" };
    expect((await failure(load(db, files, { parse: { v: "money" } }))).place).toMatchObject({
      line: 2,
      value: "€6.00",
    });
    expect(await lines(db, "SELECT SUM(v) FROM t")).toEqual(["100000.00"]);
  });

  it("shows a refused result as it was written", async () => {
    await db.sql("CREATE TABLE t (id INT, v DECIMAL(3,2))");
    const error = await failure(load(db, "id,v\n1,$12.00\n", { parse: { v: "money" } }));
    expect(error).toMatchObject({ reason: expect.stringMatching(/range/), place: { column: "v", value: "$12.00" } });
  });

  it("leaves rejects in the source's form", async () => {
    await db.sql("CREATE TABLE t (day DATE, shop TEXT)");
    const folder = tempFolder();
    const options = { rename: { On: "day" }, exclude: ["x"], set: { shop: "n" }, parse: { day: "%m/%d/%y" } };
    await load(db, "On,x\n2/28/23,a\n2/30/23,b\n", { ...options, maxErrors: 1, rejects: folder.path("bad.csv") });
    expect(folder.read("bad.csv")).toBe("On,x\n2/30/23,b\n");
    await load(db, folder.read("bad.csv").replace("2/30", "3/30"), options);
    expect(await lines(db)).toEqual(["2023-02-28 n", "2023-03-30 n"]);
  });

  it.each([
    ["DATETIME", "1709287200", "epoch"],
    ["DATE", "1/31/24", "%m/%d/%y"],
    ["DECIMAL(9,2)", "$1,234.50", "money"],
    ["DOUBLE", "12.5%", "percent"],
  ])("is the hint where %s refuses %s", async (type, value, form) => {
    await db.sql(`CREATE TABLE t (id INT, the_v ${type})`);
    const text = `id,the v\n1,"${value}"\n`;
    const { hint } = await failure(load(db, text));
    expect(hint).toContain(`--parse 'the v=${form}'`);
    expect(hint).not.toContain("--null");
    expect((await load(db, text, { parse: { "the v": form } })).rowsLoaded).toBe(1);
  });
});

describe("an empty field", () => {
  it("is '' in a NOT NULL text column, counted; an explicit NULL is not", async () => {
    await db.sql("CREATE TABLE t (id INT, s VARCHAR(9) NOT NULL, o TEXT)");
    expect((await load(db, "id,s,o\n1,,\n2,x,\n")).conversions).toEqual({ emptyAsText: 1 });
    expect(await db.rows("SELECT s, o FROM t ORDER BY id")).toEqual([["", null], ["x", null]]); // prettier-ignore
    for (const [text, options] of [
      ["id,s\n1,\\N\n", {}],
      ["id,s\n1,\n", { empty: "null" }],
      ["id,s\n1,\n", { nulls: [""] }],
      ['{"id":1,"s":null}\n', {}],
    ] as const)
      expect((await failure(load(db, text, options))).reason).toMatch(/NOT NULL/);
  });

  it("is '' in every text column under --empty text", async () => {
    await load(db, "id,note,n\n1,,\n2,\\N,5\n3,x,6\n", { empty: "text" });
    expect(await lines(db)).toEqual(["1  NULL", "2 NULL 5", "3 x 6"]);
  });
});

it("PostgreSQL's \\x is bytes in a binary column", async () => {
  await db.sql("CREATE TABLE t (id INT, b BLOB, s TEXT)");
  await load(db, "id,b,s\n1,\\x00ff,\\x41\n2,\\x,x\n");
  expect(await lines(db, "SELECT id, HEX(b), s FROM t")).toEqual(["1 00FF \\x41", "2  x"]);
});
