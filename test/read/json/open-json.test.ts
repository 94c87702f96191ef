import { describe, expect, it } from "vitest";
import { openJson } from "../../../src/read/json/open-json.js";
import { MAX_COLUMNS, MAX_JSON_DEPTH } from "../../../src/read/limits.js";
import { collect } from "../structured.js";
import { read, textInput } from "./read.js";

/** More than the sample that opening reads. */
const filler = (record: string) => `${record.padEnd(999)}\n`.repeat(700);
const failure = (code: string, message: RegExp, more = {}) => ({
  code,
  message: expect.stringMatching(message),
  ...more,
});

describe("layouts", () => {
  it.each([
    ["an array", '[{"a":1},\n {"a":2}]', "row", [1, 2]],
    ["arrays in a row", '[]\n[{"a":1}]\n[{"a":2}]', "row", [1, 2]],
    ["JSON Lines", '{"a":1}\n\n{"a":2}', "line", [1, 3]],
    ["CRLF", '{"a":1}\r\n{"a":2}\r\n', "line", [1, 2]],
    ["CR", '{"a":1}\r{"a":2}\r', "line", [1, 2]],
    ["commas after lines", '{"a":1},\n{"a":2},\n', "line", [1, 2]],
    ["objects on one line", '{"a":1}{"a":2}', "line", [1, 1]],
    ["pretty-printed objects", '{\n  "a": 1\n}\n{\n  "a": 2\n}\n', "line", [1, 4]],
    ["RFC 7464, joined files and Ctrl-Z", '\x1e{"a":1}\n\ufeff\x1e{"a":2}\n\x1a', "line", [1, 2]],
  ])("reads %s", async (_, text, unit, places) => {
    expect(await read(text)).toMatchObject({ names: ["a"], rows: [["1"], ["2"]], places, source: { unit } });
  });

  it("counts blank lines, null records and --skip-rows as skipped", async () => {
    const result = await read('Export\r\nof May\r\n{"a":1}\n\n \nnull\n{"a":2}\n', { skipRows: 2 });
    expect(result).toMatchObject({ rows: [["1"], ["2"]], places: [3, 7], skipped: 5 });
  });

  it.each(["// exported", "2024 sales"])("names --skip-rows for %j above an array", async (title) => {
    const text = `${title}\n[\n  {"a":1}\n]`;
    await expect(read(text)).rejects.toMatchObject({ hint: expect.stringContaining("--skip-rows") });
    expect((await read(text, { skipRows: 1 })).rows).toEqual([["1"]]);
  });

  it("has no rows in an empty array, and refuses white space alone", async () => {
    expect((await read(" [ ] ")).rows).toEqual([]);
    await expect(read(" \n")).rejects.toMatchObject({ code: "INPUT_EMPTY" });
  });

  it.each(['[[1,"x"],[2,"y"]]', '[1,"x"]\n[2,"y"]\n'])("takes arrays as rows: %j", async (text) => {
    expect(await read(text)).toMatchObject({ names: ["column_1", "column_2"], rows: [["1", "x"], ["2", "y"]] });
  }); // prettier-ignore

  it("names columns by the first array with --header, and checks the width", async () => {
    const text = '[["id","name"],[1],[2,"b"],[3,"c",4]]';
    const { names, rows, source } = await read(text, { header: true });
    expect(names).toEqual(["id", "name"]);
    expect(rows).toEqual([expect.stringMatching(/found 1/), ["2", "b"], expect.stringMatching(/found 3/)]);
    expect(source.rejectsPreamble().toString()).toBe('["id","name"]\n');
    expect((await read(text, { header: true, padRows: true })).rows[0]).toEqual(["1", null]);
  });

  it("takes scalars as one column", async () => {
    expect(await read('[null,1,"x",[2]]')).toMatchObject({ names: ["value"], rows: [[null], ["1"], ["x"], ["[2]"]] });
  });

  it("does not take a very long first line of arrays for an array of scalars", async () => {
    const text = `["${"x".repeat(300_000)}",1]\n["y",2]\n`;
    await expect(read(text)).rejects.toMatchObject({ hint: expect.stringContaining("--format jsonl") });
    expect((await read(text, { format: "jsonl" })).rows[1]).toEqual(["y", "2"]);
  });
});

describe("values", () => {
  it("keeps digits, and marks each cell's kind", async () => {
    const { rows, tags } = await read(
      '{"a":9007199254740993,"b":1.10E+400,"c":"007","d":true,"e":null,"f":{"n": 1.50}}',
    );
    expect(rows).toEqual([["9007199254740993", "1.10E+400", "007", "true", null, '{"n": 1.50}']]);
    expect(tags).toEqual([["Number", "Number", "String", "Boolean", "Null", "Json"]]);
  });

  it("reads Python's NaN and Infinity, as strings where they are nested", async () => {
    const { rows } = await read('{"a":NaN,"b":-Infinity,"c":[NaN, -Infinity, -1, "NaN \\" x"]}');
    expect(rows).toEqual([["NaN", "-Infinity", '["NaN","-Infinity",-1,"NaN \\" x"]']]);
  });

  it("takes the layout out of pretty-printed nested values", async () => {
    expect((await read('{\n "a": [\n  1,\n  "b c"\n ]\n}')).rows).toEqual([['[1,"b c"]']]);
  });
});

describe("bad records", () => {
  it.each([
    ['{"a":1,"a":2}', /"a" is repeated/],
    ['{"a":"\\ud800"}', /surrogate/],
    ['{"a":["\\udc00\\ud800"]}', /surrogate/],
    ['{"new":"\xff"}', /not valid utf-8/],
    ["[1]", /not an object/],
    ['{"new":1,}', /after the comma/],
    ['{"a":01}', /expected a comma/],
    ['{"a":[1,,2]}', /expected a value/],
    ['{"a":"\\x"}', /escape/],
    ['{"a":"x', /closing quote/],
    ['{"a":', /line ends before/],
    ['{"a":1} x', /end of the line/],
    ["{'a':1}", /double quotes/],
    ['{\n  "a": [\n    {"a":5}\n  ],,\n}', /double quotes/],
    [`{"a":${"[".repeat(MAX_JSON_DEPTH)}${"]".repeat(MAX_JSON_DEPTH)}}`, /levels deep/],
  ])("faults line %#, adds no column for it, and goes on", async (line, reason) => {
    const { names, rows, places, records } = await read(Buffer.from(`{"a":1}\n${line}\n{"a":3}\n{"a":4}`, "latin1"));
    expect(rows).toEqual([["1"], expect.stringMatching(reason), ["3"], ["4"]]);
    expect(names).toEqual(["a"]);
    expect(places.slice(0, 3)).toEqual([1, 2, 2 + line.split("\n").length]);
    expect(records[1]).toBe(Buffer.from(`${line}\n`, "latin1").toString());
  });

  it("goes on after a broken first line", async () => {
    expect((await read('1}\n{"a":2}\n')).rows).toEqual([expect.any(String), ["2"]]);
  });

  it.each([
    ['[{"a":1},\n{"a":2}', /line 2, row 3: the JSON is cut short/],
    ['[{"a":1},\n{"a":2', /line 2, row 2: the JSON is cut short/],
    ['[{"a":1},]', /after the comma/],
    ['[{"a":1}\n{"a":2}]', /row 2: .*expected a comma or \].*line 2/],
    ['[{"a":1}] x', /the end of the input/],
    ['{\n"a": 1\n}\n{\n"a": x\n}', /line 4: .*line 5/],
    ["{a:1}\n{a:2}", /line 1: .*double quotes/],
  ])("fails on %j", async (text, message) => {
    await expect(read(text)).rejects.toMatchObject(failure("INPUT_MALFORMED", message));
  });

  it("gives records that load again", async () => {
    const first = await read('[\n {"a": "x\\ty",\n  "b": [1]},\n {"a": 2}\n]');
    expect((await read(first.records.join(""))).rows).toEqual(first.rows);
  });
});

describe("keys", () => {
  it("adds late keys at the end, and gives the same rows in each pass", async () => {
    const { source, names, rows } = await read(`{"a":1}\n{"b":2}\n${filler('{"a":1}')}{"c":3,"a":4}`);
    expect(source.columns).toEqual([{ name: "a" }, { name: "b" }]);
    expect([names, rows.at(-1)]).toEqual([["a", "b", "c"], ["4", null, "3"]]); // prettier-ignore
    expect((await collect(source.frames())).rows).toEqual(rows);
  });

  it.each(["", filler('{"id":1}')])("merges spellings that never share a record (%#)", async (between) => {
    const { names, rows, notices } = await read(`{"id":1}\n${between}{"ID":2}\n{"\\u0069d":3}`);
    expect([names, ...rows.slice(-2)]).toEqual([["id"], ["2"], ["3"]]);
    expect(notices).toEqual([expect.stringContaining('"id" and "ID"')]);
  });

  it.each(["", filler('{"id":1}')])("keeps spellings apart if any record has both (%#)", async (between) => {
    const { names, rows, notices } = await read(`{"id":1}\n${between}{"ID":2}\n${between}{"ID":4,"id":3}`);
    expect([names, notices]).toEqual([["id", "ID"], []]); // prettier-ignore
    expect(rows.filter((row) => row[1] !== null)).toEqual([[null, "2"], ["3", "4"]]); // prettier-ignore
    expect(rows).toHaveLength(between ? 1403 : 3);
  });

  it("flattens objects, but not arrays", async () => {
    const text = '{"u":null,"t":[{"x":1}],"e":{}}\n{"u":{"geo":{"lat":1.5},"n":"a"}}\n{"u":{}}';
    expect(await read(text, { flatten: true })).toMatchObject({
      names: ["t", "e", "u.geo.lat", "u.n"],
      rows: [['[{"x":1}]', null, null, null], [null, null, "1.5", "a"], [null, null, null, null]],
    }); // prettier-ignore
  });

  it("loses no value where flattened names collide", async () => {
    expect(await read('{"a.b":1,"a":{"b":2}}\n{"a":3}', { flatten: true })).toMatchObject({
      names: ["a.b", "a.b", "a"],
      rows: [["1", "2", null], [null, null, "3"]],
    }); // prettier-ignore
  });
});

describe("--json-path", () => {
  it.each([
    ["data", '{"meta":{"data":[{"a":0}],"s":"]"},"data":[{"a":1},{"a":2}],"n":12}'],
    ["$.x.data[*]", '{"x":{"data":[{"a":1},{"a":2}]}}'],
    [".r[1].rows[]", '{"r":[{"rows":[{"a":0}]},{"rows":[{"a":1},{"a":2}]}]}'],
    ["pages.rows", '{"pages":[{"rows":[{"a":1}]},{"rows":null},{"rows":[{"a":2}]}]}'],
    ["odata.value", '{"odata.value":[{"a":1},{"a":2}]}'],
    ["doc", '{"doc":{"a":1}}\n{"doc":{"a":2}}'],
  ])("follows %s", async (jsonPath, text) => {
    expect(await read(text, { jsonPath })).toMatchObject({ rows: [["1"], ["2"]], places: [1, 2] });
  });

  it("counts documents that lack the path, and fails if all do", async () => {
    expect((await read('{"d":[{"a":1}]}\n{"error":1}', { jsonPath: "d" })).skipped).toBe(1);
    await expect(read('{"d":[]}', { jsonPath: "e" })).rejects.toThrow("nothing at --json-path e");
  });

  it("checks what follows the records", async () => {
    await expect(read('{"d":[{"a":1}],"n":', { jsonPath: "d" })).rejects.toThrow("cut short");
  });

  it.each([
    ['{"meta":{"n":2},"people":[{"id":1}]}', "--json-path people "],
    ['{"took":3,"hits":{"hits":[{"id":1}]}}', "--json-path hits.hits "],
    ['{"my rows":[{"id":1}]}', "--json-path 'my rows' "],
  ])("is suggested for %s", async (text, flag) => {
    await expect(read(text)).rejects.toMatchObject({ code: "INPUT_AMBIGUOUS", hint: expect.stringContaining(flag) });
    expect((await read(text, { jsonPath: "." })).rows).toHaveLength(1);
    expect((await read(text, {}, "a.jsonl")).rows).toHaveLength(1);
  });

  it("is only mentioned where the object may be a record", async () => {
    const { rows, notices } = await read('{"order_id":7,"items":[{"sku":1}]}');
    expect([rows, notices]).toEqual([[["7", '[{"sku":1}]']], [expect.stringContaining("--json-path items")]]);
  });
});

describe("limits", () => {
  it("takes as many keys and levels as stated, and no more", async () => {
    const wide = (count: number) => `{${Array.from({ length: count }, (_, index) => `"k${index}":1`).join()}}`;
    const deep = (levels: number) => `[${'{"a":'.repeat(levels)}1${"}".repeat(levels)}]`;
    expect((await read(wide(MAX_COLUMNS))).names).toHaveLength(MAX_COLUMNS);
    await expect(read(wide(MAX_COLUMNS + 1))).rejects.toMatchObject({ code: "INPUT_LIMIT" });
    expect((await read(deep(MAX_JSON_DEPTH), { flatten: true })).rows).toEqual([["1"]]);
    await expect(read(deep(MAX_JSON_DEPTH + 1))).rejects.toMatchObject({ code: "INPUT_LIMIT" });
  });

  it("stops when aborted", async () => {
    const controller = new AbortController();
    const source = await openJson(textInput('{"a":1}'), {}, { signal: controller.signal });
    controller.abort();
    await expect(collect(source.frames())).rejects.toMatchObject({ code: "ABORTED" });
  });
});
