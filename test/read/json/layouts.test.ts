import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openJson } from "../../../src/read/json/open-json.js";
import type { ReadOptions } from "../../../src/read/options.js";
import { collect } from "../structured.js";
import { read, textInput } from "./read.js";

const keyed = (count: number) =>
  JSON.stringify(Object.fromEntries(Array.from({ length: count }, (_, n) => [`u${n}`, { n }])));
const sparse = (count: number) => Array.from({ length: count }, (_, n) => `{"id":${n},"k${n}":1}`).join("\n");

// prettier-ignore
it.each<[string, ReadOptions, string[], unknown[][], RegExp?]>([
  ['{"u1":{"s":"a"},"u\\n2":null,"u3":{"n":3}}', { jsonPath: "*" }, ["key", "s", "n"], [["u1", "a", null], ["u\n2", null, null], ["u3", null, "3"]]],
  ['{"v":1,"rates":{"EUR":1.10,"GBP":null}}', { jsonPath: "rates.*" }, ["key", "value"], [["EUR", "1.10"], ["GBP", null]]],
  ['{"a":[1,2],"b":[3,4]}', { jsonPath: "$.*" }, ["key", "column_1", "column_2"], [["a", "1", "2"], ["b", "3", "4"]]],
  ['{"data":[{"a":1}]}', { jsonPath: "data.*" }, ["a"], [["1"]]],
  [keyed(2), {}, ["u0", "u1"], [['{"n":0}', '{"n":1}']], /--json-path '\*'/],
  [`{"v":1,"users":${keyed(3)}}`, {}, ["v", "users"], [["1", keyed(3)]], /--json-path 'users\.\*'/],
  ['{"a":{"0":1,"1":9007199254740993},"é":{"0":"x","1":null}}', {}, ["a", "é"], [["1", "x"], ["9007199254740993", null]], /--json-layout columns/],
  ['{"a":{"p":1,"q":2},"b":{"p":3,"q":4}}', { jsonLayout: "columns" }, ["index", "a", "b"], [["p", "1", "3"], ["q", "2", "4"]]],
  ['{"a":[1,2],"b":[3,4]}', {}, ["a", "b"], [["[1,2]", "[3,4]"]], /--json-layout columns/],
  ['{"a":[1,2],"b":[3,4]}', { jsonLayout: "columns" }, ["a", "b"], [["1", "3"], ["2", "4"]]],
  ['{"columns":["a",2],"index":[0,1],"data":[[1,[\n 5]],[2,"y"]]}', {}, ["a", "2"], [["1", "[5]"], ["2", "y"]]],
  ['{"columns":["a"],"index":[7],"data":[[1]]}', {}, ["index", "a"], [["7", "1"]]],
  ['[["id","name"],[1,"Ada"]]', {}, ["column_1", "column_2"], [["id", "name"], ["1", "Ada"]], /--header/],
  ['{"id":1}\n{"ID":2}', { jsonKeys: "exact" }, ["id", "ID"], [["1", null], [null, "2"]]],
  ['# log\n{"a":1}\n# {"a":\n{"a":2}\n#', { comment: "#" }, ["a"], [["1"], ["2"]]],
  ['{"d":[{"a":1}]}\n{"error":1}', { jsonPath: "d" }, ["a"], [["1"]], /line 2: skipped a document/],
  ['{"_id":{"$oid":"5f"}}\n{"_id":null}', {}, ["_id"], [['{"$oid":"5f"}'], [null]], /--dialect mongo/],
])("%s with %j", async (text, options, names, rows, told = /^$/) => {
  const result = await read(text, options);
  expect([result.names, result.rows]).toEqual([names, rows]);
  expect(result.notices.join()).toMatch(told);
});

it("points to the rows of pandas' table layout, and not to its schema", async () => {
  const text = '{"schema":{"fields":[{"name":"a","type":"integer"}]},"data":[{"a":1}]}';
  await expect(read(text)).rejects.toMatchObject({ hint: expect.stringContaining("--json-path data ") });
});

it("refuses many records under keys as one row", async () => {
  await expect(read(keyed(20))).rejects.toMatchObject({ hint: expect.stringContaining("--json-path '*'") });
});

it.each([
  ['{"a":{"0":1,"1":2},"b":{"1":3,"0":4}}', "columns", /differ at row 1/],
  ['{"a":[1,2],"b":[3]}', "columns", /differ at row 2/],
  ['{"a":[1],"b":[3]} {}', "columns", /the end of the input/],
  ['{"columns":["a"],"data":[[1],[2,3]]}', "split", /row 2 has 2 values/],
] as const)("refuses %s", async (text, jsonLayout, reason) => {
  await expect(read(text, { jsonLayout })).rejects.toThrow(reason);
});

it("gives the same rows in every layout, and rejects that load again", async () => {
  const value = fc.oneof(
    fc.string({ unit: "grapheme", maxLength: 3 }),
    fc.integer(),
    fc.constant(null),
    fc.array(fc.nat(), { maxLength: 0 }),
  );
  const property = fc.asyncProperty(
    fc.array(fc.tuple(value, value), { minLength: 1 }),
    fc.nat(2),
    async (data, indent) => {
      const json = (document: unknown) => JSON.stringify(document, null, indent);
      const records = data.map(([a, b]) => ({ a, b }));
      const { rows } = await read(json(records));
      const columns = { a: { ...data.map(([a]) => a) }, b: { ...data.map(([, b]) => b) } };
      const byColumn = await read(json(columns));
      const byKey = await read(json({ ...records }), { jsonPath: "*" });
      expect(byColumn.rows).toEqual(rows);
      expect((await read(json({ columns: ["a", "b"], data }))).rows).toEqual(rows);
      expect(byKey.rows).toEqual(rows.map((row, index) => [`${index}`, ...row]));
      expect((await read(byColumn.records.join(""))).rows).toEqual(rows);
      expect((await read(byKey.records.join(""), { jsonPath: "*" })).rows).toEqual(byKey.rows);
    },
  );
  await fc.assert(property, { seed: 9, numRuns: 30 });
});

it("reads keyed records across many windows", async () => {
  const { rows } = await read(keyed(40_000), { jsonPath: "*" });
  expect([rows.length, rows.every(([key, n]) => key === `u${n}`)]).toEqual([40_000, true]);
});

describe("--dialect mongo", () => {
  it.each([
    ['{"$oid":"507f1f77bcf86cd799439011"}', "507f1f77bcf86cd799439011", "String"],
    ['{ "$numberLong": "9007199254740993" }', "9007199254740993", "Number"],
    ['{"$numberDecimal":"1.10"}', "1.10", "Number"],
    ['{"$date":"2024-03-01T10:00:00Z"}', "2024-03-01T10:00:00Z", "String"],
    ['{"$date":{"$numberLong":"-1000"}}', "1969-12-31T23:59:59Z", "String"],
    ['{"$date":1}', "1970-01-01T00:00:00.001Z", "String"],
    ['{"$binary":{"base64":"/9g=","subType":"00"}}', "0xFFD8", "Binary"],
    ['{"$timestamp":{"t":1,"i":2}}', '{"$timestamp":{"t":1,"i":2}}', "Json"],
  ])("reads %s", async (json, text, tag) => {
    expect(await read(`{"v":${json}}`, { dialect: "mongo" })).toMatchObject({
      rows: [[text]],
      tags: [[tag]],
      notices: [],
    });
  });

  it("does not flatten a wrapper, and faults a broken one", async () => {
    const { names, rows } = await read('{"a":{"n":{"$numberInt":"1"}}}\n{"a":{"n":{"$numberInt":"x"}}}', {
      dialect: "mongo",
      flatten: true,
    });
    expect([names, rows]).toEqual([["a.n"], [["1"], "not valid Extended JSON"]]);
  });
});

describe("keys that are data", () => {
  it("are refused past the limit", async () => {
    await expect(openJson(textInput(sparse(16_000)), {}, {})).rejects.toMatchObject({ code: "INPUT_LIMIT" });
  });

  it("cost no cells where --columns leaves them out", async () => {
    const source = await openJson(textInput(sparse(5000)), { columns: ["id", "K4999"] }, {});
    const { names, rows } = await collect(source.frames());
    expect([names.length < 300, names.at(-1), rows.at(-1)!.at(-1)]).toEqual([true, "k4999", "1"]);
  });

  it("do not keep a signal waiting", async () => {
    const controller = new AbortController();
    setImmediate(() => controller.abort());
    const text = textInput(`${sparse(4000)}\n${'{"id":1}\n'.repeat(200_000)}`);
    const drain = async () => {
      let rows = 0;
      for await (const frame of (await openJson(text, {}, { signal: controller.signal })).frames()) rows += frame.rows;
      return rows;
    };
    await expect(drain()).rejects.toMatchObject({ code: "ABORTED" });
  });
});
