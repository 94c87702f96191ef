import { fromFile, inspect } from "../../src/index.js";
import { appendFileSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { relative } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import type { ReadOptions } from "../../src/read/options.js";
import { fixture, tempFile, tempFolder } from "../support/files.js";
import { inPieces, open, pass, read, readInput } from "./read-all.js";

const latin1 = (text: string) => Buffer.from(text, "latin1");

describe("paths", () => {
  async function listed(files: string[], input: string) {
    const folder = tempFolder(Object.fromEntries(files.map((name) => [name, "id\n1\n"])));
    return (await open([folder.path(input)])).sources.map(({ name }) => relative(folder.dir, name));
  }

  test("a glob gives its files sorted, without a job's markers", async () => {
    expect(await listed(["d/b.csv", "d/_a.csv", "d/_SUCCESS", "d/.b.crc", "e.csv"], "d/*")).toEqual([
      "d/_a.csv",
      "d/b.csv",
    ]);
    expect(await listed(["d/x/a.csv", "d/b.csv", "d/c.txt"], "**/*.csv")).toEqual(["d/b.csv", "d/x/a.csv"]);
    expect(await listed(["d/x/a.csv", "d/y/a.csv"], "d/*")).toEqual(["d/x/a.csv", "d/y/a.csv"]);
  });

  test("a path that exists is not a glob", async () => {
    expect(await listed(["a[1].csv", "a1.csv"], "a[1].csv")).toEqual(["a[1].csv"]);
  });

  test.each(["none.csv", "*.none", "a.csv/x"])("%s is not found", async (input) => {
    await expect(listed(["a.csv"], input)).rejects.toMatchObject({ code: "INPUT_NOT_FOUND" });
  });

  test("a folder without data is empty", async () => {
    await expect(listed(["d/_SUCCESS"], "d")).rejects.toMatchObject({ code: "INPUT_EMPTY" });
  });

  test.each([["a.b.CSV.gz", "a.b"], ["sales", "sales"], ["v1.2", "v1.2"]])("the stem of %s", async (name, stem) => {
    expect((await read("id\n", {}, name)).source.stem).toBe(stem);
  }); // prettier-ignore
});

describe("a Spark folder", () => {
  const spark = () =>
    tempFolder({
      "out/_SUCCESS": "",
      "out/_temporary/0/part-0.csv": "id\n9\n",
      "out/region=a%2Cb/.part-0.csv.crc": "x",
      "out/region=a%2Cb/part-0.csv": "id\n1\n",
      "out/region=a%2Cb/part-1.csv": "",
      "out/region=__HIVE_DEFAULT_PARTITION__/part-0.csv": "id\n1\n",
    });

  test.each(["out", "out/*/*.csv", "out/region=*"])("%s gives columns, which the fingerprint covers", async (input) => {
    const { sources } = await open([spark().path(input)]);
    expect(await Promise.all(sources.map(pass))).toMatchObject([
      { columns: ["id", "region"], rows: [["1", null]] },
      { rows: [["1", "a,b"]] },
    ]);
    expect(await sources[0]!.fingerprint()).not.toBe(await sources[1]!.fingerprint());
  });

  test.each([
    ["part.csv", "id,s\n1,x\n"],
    ["part.csv", "1,x\n"],
    ["part.jsonl", '{"id":1,"s":"x"}\n'],
  ])("rejects from %s %j keep the folder's value", async (name, content) => {
    const { source } = await open([tempFolder({ [`k=%22a,%C3%A9/${name}`]: content }).dir]);
    const { records } = await pass(source);
    const again = await read(Buffer.concat([source.rejectsPreamble(), ...records]));
    expect(again.rows[0]!.toSorted()).toEqual(['"a,é', "1", "x"]);
  });

  test("a JSON key that comes late moves no column", async () => {
    const lines = `${'{"a":1}\n'.repeat(100_000)}{"b":2}\n`;
    const { columns, rows } = await pass((await open([tempFolder({ "k=v/p.jsonl": lines }).dir])).source);
    expect([columns, rows[0], rows.at(-1)]).toEqual([["a", "k", "b"], ["1", "v"], [null, "v", "2"]]); // prettier-ignore
  });
});

describe("several files", () => {
  test("one that cannot be opened fails alone", async () => {
    const folder = tempFolder({ "a.csv": "id\n1\n", "b.csv": "", "c.csv": gzipSync("id\n2\n").subarray(0, -3) });
    const { sources } = await open([folder.path("*.csv")], { columns: ["id"] });
    expect(sources.map(({ columns }) => columns.length)).toEqual([1, 0, 0]);
    await expect(pass(sources[1]!)).rejects.toMatchObject({ code: "INPUT_EMPTY" });
    await expect(pass(sources[2]!)).rejects.toMatchObject({ code: "INPUT_MALFORMED" });
  });

  test.runIf(process.platform === "linux")("hold no descriptors, and do not repeat a notice", async () => {
    const folder = tempFolder(
      Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`${n}.csv`, latin1("s\né\n")])),
    );
    const before = readdirSync("/proc/self/fd").length;
    const { sources } = await open([folder.dir]);
    expect(sources.length).toBe(100);
    const notices = [];
    await inspect(fromFile(folder.dir), { onNotice: (notice) => notices.push(notice) });
    expect(notices.length).toBe(1);
    expect(readdirSync("/proc/self/fd").length).toBeLessThan(before + 5);
  });
});

describe("a file that changes", () => {
  const changed = { code: "INPUT_CHANGED" };

  test.each([(path: string) => appendFileSync(path, "2\n"), rmSync])("between passes (%#)", async (change) => {
    const { source } = await read("id\n1\n");
    change(source.path!);
    await expect(pass(source)).rejects.toMatchObject(changed);
  });

  test("during a pass", async () => {
    const { source } = await open([tempFile("a.csv", `id\n${"1\n".repeat(200_000)}`)]);
    const reading = async () => {
      for await (const frame of source.frames()) appendFileSync(source.path!, `${frame.rows}\n`);
    };
    await expect(reading()).rejects.toMatchObject(changed);
  });
});

describe("formats", () => {
  test.each([
    ['[{"a":1}]', "json"],
    [' {"a":1}\n{"a":2}\n', "jsonl"],
    ['[\n  {"a":1}\n]', "json"],
    ["[id],[name]\n1,a\n", "csv"],
    ["[id]\n1\n", "csv"],
    ["[1],x\n[2],y\n", "csv"],
    ["[2024-01-31 10:00],up\n", "csv"],
    ['{"a":1}\tx\n', "tsv"],
    ["{5F1C0A9E-0000-4000-8000-000000000001},x\n", "csv"],
    ["PAR1,PAR2\n1,2\n", "csv"],
    ["ORC,PK\n1,2\n", "csv"],
    ["id,s\n1,\0\n", "csv"],
  ])("%j is %s", async (text, format) => {
    expect((await read(text, {}, "data")).source.detected.format).toBe(format);
  });

  test.each([
    ["\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Excel workbook"],
    ["%PDF-1.7\n", "PDF"],
    ["<!DOCTYPE html>\n<p>Not found", "HTML"],
    [`\x7fELF\x02\x01\x01${"\0".repeat(9)}\x03\0>\0\xf0`, "binary file"],
  ])("%#: is named for what it is", async (content, name) => {
    await expect(read(latin1(content))).rejects.toMatchObject({
      code: "INPUT_UNSUPPORTED",
      message: expect.stringContaining(name),
    });
  });
});

describe("Parquet", () => {
  const products = readFileSync(fixture("products.parquet"));

  test("reads alike from a stream, from gzip, and under a name like a glob", async () => {
    const { rows } = await readInput(fixture("products.parquet"));
    expect(rows.length).toBeGreaterThan(0);
    expect((await readInput({ stream: inPieces(products, 100) })).rows).toEqual(rows);
    expect((await read(gzipSync(products))).rows).toEqual(rows);
    expect((await read(products, {}, "p[1]*.parquet")).rows).toEqual(rows);
  });

  test("is watched for changes too", async () => {
    const { source } = await read(products);
    appendFileSync(source.path!, "x");
    await expect(pass(source)).rejects.toMatchObject({ code: "INPUT_CHANGED" });
  });
});

describe("--columns", () => {
  test("picks and orders, by name or by converted name", async () => {
    expect(await read("id,Unit Price,1960\n1,2,3\n", { columns: ["p_1960", "unit_price"] })).toMatchObject({
      columns: ["1960", "Unit Price"],
      rows: [["3", "2"]],
    });
  });

  test("a column that one file lacks is NULL there", async () => {
    const { sources } = await open([tempFolder({ a: "id,x\n1,2\n", b: "id\n3\n" }).dir], { columns: ["x", "id"] });
    expect((await pass(sources[1]!)).rows).toEqual([[null, "3"]]);
  });

  test("finds a JSON key that comes late", async () => {
    const { rows } = await read(`${'{"a":1}\n'.repeat(100_000)}{"b":2}\n`, { columns: ["b"] });
    expect([rows[0], rows.at(-1)]).toEqual([[null], ["2"]]);
  });

  test.each(["id\n1\n", '{"id":1}\n'])("a name that %j lacks is an error", async (text) => {
    await expect(read(text, { columns: ["nope"] })).rejects.toMatchObject({
      code: "COLUMN_MISMATCH",
      hint: "The columns are id.",
    });
  });
});

test("--null matches whole texts and numbers, quoted or not", async () => {
  expect((await read('a,b,c\n-,"-",--\n', { nulls: ["-"] })).rows).toEqual([[null, null, "--"]]);
  expect((await read('{"a":-9,"b":"-9","c":true}', { nulls: ["-9", "true"] })).rows).toEqual([[null, null, "true"]]);
});

test.each([
  { format: "xml" },
  { encoding: "klingon" },
  { encoding: "base64" },
  { delimiter: "" },
  { delimiter: "\n" },
  { delimiter: '"' },
  { quote: "ab" },
  { skipRows: -1 },
  { skipFooter: 1.5 },
  { columns: ["a", "a"] },
] as ReadOptions[])("%j is a wrong call", async (options) => {
  await expect(read("a\n", options)).rejects.toMatchObject({ code: "USAGE" });
});
