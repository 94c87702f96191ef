import { appendFileSync, truncateSync } from "node:fs";
import fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { decompressLz4 } from "../../../src/read/typed/lz4.js";
import {
  int32,
  int64,
  joinList,
  joinStruct,
  readStruct,
  splitList,
  splitStruct,
} from "../../../src/read/parquet/thrift.js";
import { tempFile } from "../../support/files.js";
import { read, readInput } from "../read-all.js";

const SEEDED = { seed: 1, numRuns: 200 };

/** A simple LZ4 compressor: it finds only runs that repeat the bytes `distance` before. */
function lz4Block(input: Uint8Array, distance = 8): Buffer {
  const out: number[] = [];
  const rest = (length: number) =>
    length < 15 ? [] : [...Array(Math.floor((length - 15) / 255)).fill(255), (length - 15) % 255];
  let from = 0;
  for (let at = distance; at < input.length - 12; at++) {
    let length = 0;
    while (at + length < input.length - 5 && input[at + length] === input[at + length - distance]) length++;
    if (length < 4) continue;
    out.push(
      (Math.min(at - from, 15) << 4) | Math.min(length - 4, 15),
      ...rest(at - from),
      ...input.subarray(from, at),
    );
    out.push(distance, 0, ...rest(length - 4));
    from = at += length;
  }
  const last = input.subarray(from);
  return Buffer.from([...out, Math.min(last.length, 15) << 4, ...rest(last.length), ...last]);
}

/** Frames of up to 300 bytes, each in blocks of up to 200. */
function hadoopLz4(input: Uint8Array): Buffer {
  const size = (bytes: Uint8Array) => Buffer.from(bytes.length.toString(16).padStart(8, "0"), "hex");
  const pieces = (bytes: Uint8Array, length: number) =>
    Array.from({ length: Math.ceil(bytes.length / length) }, (_, n) => bytes.subarray(n * length, (n + 1) * length));
  const blocks = (frame: Uint8Array) => pieces(frame, 200).flatMap((piece) => [size(lz4Block(piece)), lz4Block(piece)]);
  return Buffer.concat(pieces(input, 300).flatMap((frame) => [size(frame), ...blocks(frame)]));
}

describe("the older LZ4 codec", () => {
  const ids = Array.from({ length: 700 }, (_, n) => (n % 9 === 0 ? null : BigInt(n) * 10n ** 15n + 1n));
  const words = ids.map((_, n) => ["north", "süd"][n % 2]);
  const file = (LZ4: (input: Uint8Array) => Uint8Array) =>
    Buffer.from(
      parquetWriteBuffer({
        columnData: [
          { name: "id", data: ids, type: "INT64" },
          { name: "word", data: words, type: "STRING" },
        ],
        codec: "LZ4",
        compressors: { LZ4 },
        rowGroupSize: 300,
      }),
    );

  test.each([hadoopLz4, (input: Uint8Array) => lz4Block(input)])(
    "is read with and without Hadoop's frames (%#)",
    async (compress) => {
      expect((await read(file(compress))).rows).toEqual(ids.map((id, n) => [id && String(id), words[n]]));
    },
  );

  test("that decodes to too few bytes is an error", async () => {
    await expect(read(file((input) => lz4Block(input.subarray(0, -1))))).rejects.toMatchObject({
      code: "INPUT_MALFORMED",
    });
  });

  test("gives any bytes back, and notices any cut", () => {
    const bytes = fc.uint8Array({ minLength: 1, maxLength: 2000, max: 1, size: "max" });
    fc.assert(
      fc.property(bytes, fc.boolean(), fc.nat(), (input, framed, cut) => {
        const packed = framed ? hadoopLz4(input) : lz4Block(input, 1);
        expect(decompressLz4(packed, input.length).equals(input)).toBe(true);
        expect(() => decompressLz4(packed.subarray(0, cut % packed.length), input.length)).toThrow("corrupt");
      }),
      SEEDED,
    );
  });
});

test.each(["SNAPPY", "UNCOMPRESSED"] as const)(
  "BYTE_STREAM_SPLIT is read for integers and fixed lengths, %s",
  async (codec) => {
    const column = (name: string, data: unknown[]) => ({ name, data, encoding: "BYTE_STREAM_SPLIT" });
    const schema = [
      { name: "root", num_children: 3 },
      { name: "small", type: "INT32", repetition_type: "REQUIRED" },
      { name: "large", type: "INT64", repetition_type: "OPTIONAL" },
      { name: "bytes", type: "FIXED_LEN_BYTE_ARRAY", type_length: 3, repetition_type: "OPTIONAL" },
    ];
    const columnData = [
      column("small", [-2147483648, 258, 7]),
      column("large", [9223372036854775807n, null, -2n]),
      column("bytes", [null, Uint8Array.of(1, 2, 3), Uint8Array.of(255, 0, 9)]),
    ];
    expect((await read(Buffer.from(parquetWriteBuffer({ schema, columnData, codec } as never)))).rows).toEqual([
      ["-2147483648", "9223372036854775807", null],
      ["258", null, "0x010203"],
      ["7", "-2", "0xFF0009"],
    ]);
  },
);

test("a footer over the limit is refused before it is read", async () => {
  const path = tempFile("a.parquet", "PAR1\x15\0");
  const tail = Buffer.from("\0\0\0\0PAR1");
  tail.writeInt32LE(300 << 20);
  truncateSync(path, 301 << 20);
  appendFileSync(path, tail);
  await expect(readInput(path)).rejects.toMatchObject({
    code: "INPUT_LIMIT",
    message: expect.stringContaining("300 MiB"),
  });
});

test("Thrift structs and lists are written as they are read", () => {
  const fields = fc.sparseArray(fc.nat({ max: 2 ** 31 - 1 }), { maxLength: 40 });
  fc.assert(
    fc.property(fc.array(fields), (structs) => {
      const encoded = structs.map(
        (values) => joinStruct([undefined, ...values.map((value) => (value % 2 ? int32 : int64)(value))]).bytes,
      );
      const outer = joinStruct([undefined, joinList(encoded)]).bytes;
      expect(splitList(splitStruct(outer)[1])).toEqual(encoded);
      expect(encoded.map((bytes) => Object.entries(readStruct(bytes).fields.slice(1)))).toEqual(
        structs.map(Object.entries),
      );
    }),
    SEEDED,
  );
});
