import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { fixture } from "../../support/files.js";
import { inPieces, read, readInput } from "../read-all.js";

const ROWS = Array.from({ length: 3000 }, (_, n) => [String(n), String(n * n)]);
const TEXT = `n,square\n${ROWS.join("\n")}\n`;

describe.each([
  ["gzip", gzipSync(TEXT)],
  ["zstd", readFileSync(fixture("squares.csv.zst"))],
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

test("zeros may pad gzip", async () => {
  expect((await read(Buffer.concat([gzipSync(TEXT), Buffer.alloc(300_000)]))).rows).toEqual(ROWS);
});
