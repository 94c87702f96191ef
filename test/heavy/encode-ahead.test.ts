import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Tag } from "../../src/frame/frame.js";
import { RowEncoder } from "../../src/check/row-encoder.js";
import { encodeAhead } from "../../src/check/thread/encode-ahead.js";
import { parseColumnType } from "../../src/values/column-type.js";
import { NO_LIMITS } from "../../src/values/limits.js";
import { runCli } from "../support/cli.js";
import { tempFile } from "../support/files.js";
import { count, csvOf, failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const WORKER_FILE = new URL("../../dist/check/thread/worker.js", import.meta.url);
const TYPES = ["INT", "DATETIME", "TEXT"];
const PLAN = {
  fields: TYPES.map((sqlType, from) => ({
    column: { name: `c${from}`, sqlType, type: parseColumnType(sqlType), nullable: true, charset: "latin1" },
    from,
    reading: { decimal: "." },
    isKey: false,
  })),
  zone: "Asia/Tokyo",
  limits: NO_LIMITS,
  repertoires: new Map([["latin1", { charset: "latin1", bytesPerCharacter: 1, present: new Uint8Array(256).fill(1) }]]),
  hasFastPipe: true,
  longestRow: 1 << 24,
};

const rowsOfFrames = fc.array(
  fc.tuple(
    fc.oneof({ weight: 30, arbitrary: fc.nat(1e9).map(String) }, fc.constantFrom("007", "NA", null, "bad")),
    fc.constantFrom("2024-01-02 03:04:05", "2024-01-02T03:04:05Z", null),
    fc.oneof({ weight: 30, arbitrary: fc.string() }, fc.constantFrom("é", "\0", "€", null)),
  ),
  { maxLength: 8 },
);

/** Slices in one inputRange of memory that each overwrites, as a reader's do. */
function reader() {
  const memory = {
    bytes: Buffer.alloc(4 << 20),
    starts: new Int32Array(99),
    ends: new Int32Array(99),
    tags: new Uint8Array(99),
  };
  const places = new Float64Array(33);
  return (rows, base) => {
    let at = 0;
    rows.flat().forEach((text, cell) => {
      memory.tags[cell] = text === null ? Tag.Null : Tag.Untyped;
      memory.starts[cell] = at;
      memory.ends[cell] = at += memory.bytes.write(text ?? "", at);
    });
    const frame = { ...memory, places: places.fill(base), columns: TYPES, rows: rows.length, faults: new Map() };
    return { frame, first: Math.min(base & 1, rows.length), end: rows.length, base };
  };
}

const encoder = new RowEncoder(PLAN);

function encodedHere({ frame, first, end }) {
  const [out, notes] = [{ bytes: Buffer.alloc(0), length: 0 }, new Map()];
  let bad = 0;
  for (let row = first; row < end; row++) if (encoder.encode(frame, row, out, notes)) bad++;
  return { text: out.bytes.toString("latin1", 0, out.length), notes, bad };
}

/** Passes the frames through, once the thread has answered, and says of each what came out. */
async function throughThread(frames, seen = []) {
  const slice = reader();
  let isRunning = false;
  async function* slices() {
    for (; !isRunning; await sleep(5)) yield slice([], -1);
    for (const [base, rows] of frames.entries()) {
      if (rows instanceof Error) throw rows;
      yield slice(rows, base);
    }
  }
  for await (const prepared of encodeAhead(slices(), PLAN, WORKER_FILE)) {
    const { encoded, first, end, base, frame } = prepared;
    isRunning ||= encoded !== undefined;
    if (base < 0) continue;
    const text = encoded?.bytes.toString("latin1", encoded.offsets[first], encoded.offsets[end]);
    seen.push({
      base,
      place: frame.places[0] ?? base,
      here: encodedHere(prepared),
      there: encoded && { text, notes: encoded.notes, bad: 0 },
    });
  }
  return seen;
}

describe("encoding on another thread", () => {
  it("gives what this thread would, in order, and leaves to it each frame that has a bad row", async () => {
    const frames = fc.sample(rowsOfFrames, { seed: 31, numRuns: 1500 });
    const slice = reader();
    const expected = frames.map((rows, base) => {
      const here = encodedHere(slice(rows, base));
      return { base, place: base, here, there: here.bad > 0 ? undefined : here };
    });
    expect(expected.filter(({ there }) => !there).length).toBeGreaterThan(20);
    expect(await throughThread(frames)).toEqual(expected);
  });

  it("passes on a frame that is too large to share, in its place", async () => {
    const frames = ["a", "b", "x".repeat(3 << 20), "d"].map((text) => Array(1).fill(["1", null, text]));
    const seen = await throughThread(frames);
    expect(seen.map(({ base, there }) => [base, there !== undefined])).toEqual([
      [0, true],
      [1, true],
      [2, false],
      [3, true],
    ]);
  });

  it("hands over the frames before a reader's failure, and then fails", async () => {
    const seen = [];
    await expect(throughThread([[["1", null, "a"]], [], new Error("cut")], seen)).rejects.toThrow("cut");
    expect(seen.map(({ base }) => base)).toEqual([0, 1]);
  });
});

describe.skipIf(availableParallelism() < 2)("a large file that is checked before it is sent (needs two cores)", () => {
  const db = useDatabase();
  // Over 64 MiB, from where a second thread is used.
  const ROWS = 300_000;
  const PADDING = "x".repeat(220);
  const csv = (lastValue = "1") =>
    csvOf("id,n,s", ROWS, (id) => `${id},${id === ROWS - 9 ? lastValue : id % 1000 ? 1 : "NA"},"${id}""${PADDING}"`);
  const createTable = () => db.sql("CREATE TABLE t (id INT, n INT, s VARCHAR(250)) ENGINE=MyISAM");

  it("arrives whole and in order from the command, with its notes counted", async () => {
    await createTable();
    const { stdout } = await runCli(["load", ...db.flags, "--table", "t", "--json", tempFile("a.csv", csv())]);
    expect(JSON.parse(stdout)).toMatchObject({
      rowsRead: ROWS,
      rowsLoaded: ROWS,
      conversions: { missingMarkers: 300 },
    });
    await db.sql("SET @row = -1");
    const isExact = `id = (@row := @row + 1) AND s = CONCAT(id, '"${PADDING}') AND (n IS NULL) = (id % 1000 = 0)`;
    expect(await lines(db, `SELECT SUM(${isExact}) FROM t`)).toEqual([`${ROWS}`]);
  });

  it("names the line of a late bad row, or sets just that row aside", async () => {
    await createTable();
    expect((await failure(load(db, csv("many")))).message).toMatch(new RegExp(`line ${ROWS - 7}\\b.*many`));
    expect(await count(db)).toBe(0);
    expect(await load(db, csv("many"), { maxErrors: 1 })).toMatchObject({ rowsLoaded: ROWS - 1, rowsRejected: 1 });
    expect(await lines(db, `SELECT COUNT(*), SUM(id = ${ROWS - 9}) FROM t`)).toEqual([`${ROWS - 1} 0`]);
  });
});
