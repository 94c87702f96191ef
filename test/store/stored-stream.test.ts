import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { PassThrough, Readable } from "node:stream";
import { afterEach, expect, test, vi } from "vitest";
import { openSources } from "../../src/read/open-sources.js";
import { tempFolder } from "../support/files.js";
import { cellsOf, inPieces, open, pass, readInput } from "../read/read-all.js";

const LARGE = `id,s\n${`1,${"x".repeat(997)}\n`.repeat(6000)}`;

afterEach(() => vi.unstubAllEnvs());

test("rows flow before the stream ends, and a second pass replays them and goes on", async () => {
  const stream = new PassThrough();
  stream.write("id,s\n1,é\n");
  const { source } = await open([{ stream }]);
  for await (const frame of source.frames()) {
    expect(cellsOf(frame, 0)).toEqual(["1", "é"]);
    break;
  }
  stream.end("2,b\n");
  expect((await pass(source)).rows).toEqual([["1", "é"], ["2", "b"]]); // prettier-ignore
});

test("a stream too large for memory is read again from its copy", async () => {
  const { source, rows } = await readInput({ stream: inPieces(LARGE, 50_000), name: "in/big.csv" });
  expect([rows.length, (await pass(source)).rows.length, source.size, source.stem]).toEqual([
    6000,
    6000,
    LARGE.length,
    "big",
  ]);
  expect(await source.fingerprint()).toBe(createHash("sha256").update(LARGE).digest("hex"));
});

test("without room for a copy, only a second pass fails", async () => {
  vi.stubEnv("TMPDIR", tempFolder().path("missing"));
  const { source, rows } = await readInput({ stream: Readable.from([LARGE]) });
  expect(rows).toHaveLength(6000);
  await expect(pass(source)).rejects.toMatchObject({ code: "TEMP_SPACE" });
});

test("a stream that fails never seems whole", async () => {
  async function* stream() {
    yield LARGE;
    throw new Error("connection reset");
  }
  const { source } = await open([{ stream: stream() }]);
  await expect(pass(source)).rejects.toThrow("connection reset");
  await expect(pass(source)).rejects.toMatchObject({ code: "INPUT_UNREADABLE" });
});

test("aborting ends a wait for data, and releases the stream", async () => {
  const stream = new PassThrough();
  await expect(openSources([{ stream }], {}, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
    code: "ABORTED",
  });
  expect(stream.destroyed).toBe(true);
});

test("strings may be cut inside a surrogate pair", async () => {
  expect((await readInput({ stream: Readable.from(["s\n\ud83d", "\ude80\n"]) })).rows).toEqual([["🚀"]]);
});

test("a named pipe is a stream, and its writer may come late", async () => {
  const path = tempFolder().path("pipe");
  execFileSync("mkfifo", [path]);
  setTimeout(() => void writeFile(path, "id\n1\n"), 100);
  const { source, rows } = await readInput(path);
  expect([rows, (await pass(source)).rows]).toEqual([[["1"]], [["1"]]]);
});
