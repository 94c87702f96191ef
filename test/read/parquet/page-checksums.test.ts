import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { parquetWriteBuffer } from "hyparquet-writer";
import { expect, it } from "vitest";
import { fromFile } from "../../../src/index.js";
import { readFooter } from "../../../src/read/parquet/footer.js";
import { readRowGroup } from "../../../src/read/parquet/row-groups.js";
import { readStruct } from "../../../src/read/parquet/thrift.js";
import { tempFile } from "../../support/files.js";

/** No writer at hand gives checksums, so one is spliced into the header of a file's only page. */
async function fileWithChecksum(): Promise<Buffer> {
  const columnData = [{ name: "word", data: ["intact"], type: "STRING" }];
  const path = tempFile(
    "plain.parquet",
    new Uint8Array(parquetWriteBuffer({ columnData, codec: "UNCOMPRESSED", statistics: false })),
  );
  const [bytes, { rowGroups }] = [readFileSync(path), await readFooter(path, path)];
  const { start, end } = readRowGroup(rowGroups[0]).chunks[0];
  const headerEnd = start + readStruct(bytes.subarray(start)).end;
  const checksum = crc32(bytes.subarray(headerEnd, end)) | 0;
  const zigzag = ((checksum << 1) ^ (checksum >> 31)) >>> 0;
  const varint = [0, 7, 14, 21, 28].map((shift) => ((zigzag >>> shift) & 0x7f) | (shift < 28 ? 0x80 : 0));
  // Field 4 in Thrift's long form, before the header's stop byte.
  return Buffer.concat([
    bytes.subarray(0, headerEnd - 1),
    Buffer.from([5, 8, ...varint]),
    bytes.subarray(headerEnd - 1),
  ]);
}

it("reads a page whose checksum holds, and refuses one with a changed byte", async () => {
  const bytes = await fileWithChecksum();
  expect(await fromFile(tempFile("a.parquet", bytes)).toArray()).toEqual([{ word: "intact" }]);
  bytes.write("x", bytes.indexOf("intact"));
  await expect(fromFile(tempFile("a.parquet", bytes)).toArray()).rejects.toMatchObject({
    code: "INPUT_MALFORMED",
    place: { column: "word" },
  });
});
