import fc from "fast-check";
import { expect, it, onTestFinished } from "vitest";
import type { SourceColumn } from "../../../src/frame/frame.js";
import { openRows } from "../../../src/read/rows/open-rows.js";
import { collect } from "../structured.js";

async function open(rows: Parameters<typeof openRows>[0], schema?: SourceColumn[], signal?: AbortSignal) {
  const opened = await openRows(rows, schema, { signal });
  onTestFinished(() => opened.close());
  return opened.sources[0]!;
}

const read = async (...args: Parameters<typeof open>) => collect((await open(...args)).frames());

async function* numbered(count: number) {
  for (let id = 0; id < count; id++) yield id < count - 1 ? { id, text: "é".repeat(200) } : { id, late: "\ud800" };
}

it("writes each kind of value exactly", async () => {
  const nested = { n: 2n ** 70n, list: [NaN, undefined, new Date(0), Buffer.from([255])], absent: undefined };
  const decimal = { toJSON: () => "1.10" };
  const { rows, tags } = await read([["é🚀", 0.1, 2n ** 64n, false, null, undefined, new Date(1), Uint8Array.of(0, 233), decimal, nested]]); // prettier-ignore
  expect(rows).toEqual([
    ["é🚀", "0.1", "18446744073709551616", "false", null, null, "1970-01-01T00:00:00.001Z", "0x00E9", "1.10",
      '{"n":1180591620717411303424,"list":["NaN",null,"1970-01-01T00:00:00.000Z","0xFF"]}'],
  ]); // prettier-ignore
  expect(tags[0]!.join(" ")).toBe("String Number Number Boolean Null Null String Binary String Json");
});

it("writes nested values as JSON.stringify does, where that loses nothing", async () => {
  const property = fc.asyncProperty(fc.array(fc.jsonValue({ stringUnit: "binary" })), async (value) => {
    expect((await read([{ value }])).rows).toEqual([[JSON.stringify(value)]]);
  });
  await fc.assert(property, { seed: 7 });
});

const cycle: unknown[] = [];
cycle.push(cycle, cycle);

it.each([
  ["\ud800", /surrogate/],
  [["\udc00"], /surrogate/],
  [new Date(NaN), /Date is invalid/],
  [new Map([[1, 2]]), /Map/],
  [{ run() {} }, /Function/],
  [Symbol("s"), /Symbol/],
  [cycle, /holds itself/],
])("faults the row of a value that nothing can hold (%#)", async (value, reason) => {
  const { rows, records } = await read([{ id: 1, value }, { id: 2 }]);
  expect(rows).toEqual([expect.stringMatching(reason), ["2", null]]);
  expect(JSON.parse(records[0]!).id).toBe(1);
});

it("faults rows of the wrong width or kind", async () => {
  const { names, rows } = await read([[1, 2], [3], new Map(), 5 as never]);
  expect(names).toEqual(["column_1", "column_2"]);
  expect(rows).toEqual([["1", "2"], ...[/found 1/, /Map/, /Number/].map((reason) => expect.stringMatching(reason))]);
});

it("goes by a stated schema", async () => {
  const schema: SourceColumn[] = [{ name: "a", type: { kind: "double" } }, { name: "b" }];
  expect((await open([], schema)).columns).toEqual(schema);
  expect((await read([{ b: 1 }, [2, 3]], schema)).rows).toEqual([[null, "1"], ["2", "3"]]); // prettier-ignore
  await expect(read([{ a: 1 }, { c: 1 }], schema)).rejects.toMatchObject({
    code: "COLUMN_MISMATCH",
    place: { row: 2 },
  });
});

it("repeats a one-shot iterable in every pass, also after an abandoned one", async () => {
  const count = 12_000;
  const source = await open(numbered(count));
  expect(source.columns.map(({ name }) => name)).toEqual(["id", "text"]);
  const first = await collect(source.frames());
  expect(first.places).toEqual(Array.from({ length: count }, (_, index) => index + 1));
  expect([first.names.at(-1), first.rows.at(-1)]).toEqual(["late", expect.stringMatching(/surrogate/)]);
  expect(JSON.stringify(await collect(source.frames()))).toBe(JSON.stringify(first));
});

it("takes each row before the iterator changes it", async () => {
  function* reusing() {
    for (const row = { n: 0 }; row.n < 3; row.n++) yield row;
  }
  expect((await read(reusing())).rows).toEqual([["0"], ["1"], ["2"]]);
});

it("fails every pass once the iterator has thrown", async () => {
  const cause = new Error("the feed broke");
  async function* failing() {
    yield* numbered(3000);
    throw cause;
  }
  const source = await open(failing());
  await expect(collect(source.frames())).rejects.toMatchObject({ code: "INPUT_UNREADABLE", cause });
  await expect(collect(source.frames())).rejects.toMatchObject({ cause });
});

it("ends the iterator on closing", async () => {
  const rows = numbered(1e9);
  await (await openRows(rows, undefined, {})).close();
  expect((await rows.next()).done).toBe(true);
});

it("aborts while the iterator waits", async () => {
  const controller = new AbortController();
  async function* stuck() {
    yield { id: 1 };
    setImmediate(() => controller.abort());
    await new Promise(() => {});
  }
  await expect(open(stuck(), undefined, controller.signal)).rejects.toMatchObject({ code: "ABORTED" });
});

it("fingerprints the content, however it is iterated", async () => {
  const fingerprint = async (rows: Iterable<object>) => (await open(rows)).fingerprint();
  const rows = [{ a: 1 }, { a: 2, b: "x" }];
  expect(await fingerprint(rows.values())).toBe(await fingerprint(rows));
  expect(await fingerprint([{ a: "1" }, rows[1]!])).not.toBe(await fingerprint(rows));
});
