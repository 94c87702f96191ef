import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ROOT } from "../../../scripts/lib/environment.js";
import { findProgram } from "../../../scripts/lib/programs.js";
import { crc32ByTable } from "../../../src/read/bytes/crc32.js";
import { fixture, tempFile } from "../../support/files.js";
import { inPieces, open, pass, read, readInput } from "../read-all.js";

const ROWS = Array.from({ length: 3000 }, (_, n) => [String(n), String(n * n)]);
const TEXT = `n,square\n${ROWS.join("\n")}\n`;

describe.each([
  ["gzip", gzipSync(TEXT)],
  ["zstd", readFileSync(fixture("squares.csv.zst"))],
  ["bzip2", readFileSync(fixture("squares.csv.bz2"))],
  ["xz", readFileSync(fixture("squares.csv.xz"))],
])("%s", (compression, packed) => {
  const refusal = { code: "INPUT_MALFORMED", message: expect.stringMatching(`a.csv: the ${compression} data is cut`) };

  test("is known by its content, from a file or a stream", async () => {
    expect(await read(packed)).toMatchObject({ rows: ROWS, source: { detected: { compression } } });
    expect((await readInput({ stream: inPieces(packed, 37) })).rows).toEqual(ROWS);
  });

  test("every member is read", async () => {
    expect((await read(Buffer.concat(Array(20).fill(packed)))).rows).toHaveLength(20 * ROWS.length);
  });

  test.each([1, 4, 9, 999])("cut by %i bytes is an error", async (bytes) => {
    await expect(read(packed.subarray(0, -bytes))).rejects.toMatchObject(refusal);
    await expect(read(Buffer.concat(Array(20).fill(packed)).subarray(0, -bytes))).rejects.toMatchObject(refusal);
  });

  test("a changed byte is an error", async () => {
    for (let at = 20; at < packed.length; at += 2003) {
      const damaged = Buffer.from(packed);
      damaged[at]! ^= 0x10;
      await expect(read(damaged)).rejects.toMatchObject(refusal);
    }
  });

  test.each(["more", "\0\0more"])("followed by %j is an error", async (rest) => {
    await expect(read(Buffer.concat([packed, Buffer.from(rest)]))).rejects.toMatchObject(refusal);
  });
});

test("zeros may pad gzip and xz", async () => {
  expect((await read(Buffer.concat([gzipSync(TEXT), Buffer.alloc(300_000)]))).rows).toEqual(ROWS);
  const padded = Buffer.concat([readFileSync(fixture("squares.csv.xz")), Buffer.alloc(8)]);
  expect((await read(Buffer.concat([padded, padded]))).rows).toEqual([...ROWS, ...ROWS]);
});

test.each(["xz", "bz2", "zst"])("one .%s file can be read while another is paused", async (extension) => {
  const content = Buffer.concat(Array(20).fill(readFileSync(fixture(`squares.csv.${extension}`))));
  const { sources } = await open([tempFile("a", content), tempFile("b", content)]);
  let rows = 0;
  for await (const frame of sources[0]!.frames()) {
    if (rows === 0) expect((await pass(sources[1]!)).rows).toHaveLength(20 * ROWS.length);
    rows += frame.rows;
  }
  expect(rows).toBe(20 * ROWS.length);
});

describe.each([
  ["zstd", ["--long=31"], "its window of 2048 MiB is over 128 MiB"],
  ["xz", ["--lzma2=dict=65MiB,mf=hc3"], "its dictionary is over 64 MiB"],
  ["xz", ["--delta", "--lzma2=preset=0"], "it uses a filter or checksum that is not built in"],
])("%s %j, which the built-in decoder cannot read", (program, flags, reason) => {
  const packed = spawnSync(program, ["-c", ...flags], { input: TEXT }).stdout;
  const ordinary = readFileSync(fixture(`squares.csv.${program === "xz" ? "xz" : "zst"}`));
  const withProgram = test.skipIf(!packed);

  withProgram("is read by the program, also after an ordinary part", async () => {
    expect((await read(packed)).rows).toEqual(ROWS);
    expect((await readInput({ stream: inPieces(packed, 999) })).rows).toEqual(ROWS);
    expect((await read(Buffer.concat([ordinary, packed]))).rows).toEqual([...ROWS, ...ROWS]);
    await expect(read(packed.subarray(0, -2))).rejects.toMatchObject({ code: "INPUT_MALFORMED" });
  });

  withProgram("is not called corrupt where the program is missing", async () => {
    vi.stubEnv("PATH", "");
    onTestFinished(() => void vi.unstubAllEnvs());
    await expect(read(packed)).rejects.toMatchObject({ code: "INPUT_LIMIT", message: expect.stringContaining(reason) });
  });
});

test.skipIf(process.platform !== "linux").each(["zst", "xz"])(
  ".%s under a limit on address space is read, or refused in plain words",
  (extension) => {
    const command = [process.execPath, join(ROOT, "bin/cs-export.cjs"), "ddl", fixture(`squares.csv.${extension}`)];
    const run = (PATH?: string) =>
      spawnSync("/bin/sh", ["-c", 'ulimit -v 4000000; exec "$@"', "sh", ...command], {
        env: { PATH },
        encoding: "utf8",
      });
    const refused = run("/nowhere");
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("ulimit -v") });
    expect(refused.stderr).not.toMatch(/^\s+at /m);
    if (findProgram(extension === "xz" ? "xz" : "zstd")) expect(run(process.env.PATH).stdout).toContain("square");
  },
);

test("the CRC-32 for older Node releases gives the standard check value", () => {
  expect(crc32ByTable(Buffer.from("6789"), crc32ByTable(Buffer.from("12345"), 0))).toBe(0xcbf43926);
});
