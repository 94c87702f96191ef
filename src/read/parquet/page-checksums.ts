import { type FileHandle, open } from "node:fs/promises";
import zlib from "node:zlib";
import { CsExportError, throwIfAborted } from "../../base/errors.js";
import type { ChunkExtent } from "./footer.js";
import { readStruct } from "./thrift.js";

// Field ids of PageHeader, as parquet.thrift has them.
const STORED_SIZE = 3;
const CHECKSUM = 4;
/** A header is longer only where its statistics hold long values; such a column goes unchecked from there. */
const HEADER_BYTES = 16 << 10;
const PIECE_BYTES = 1 << 20;

/** DuckDB ignores the checksums that Spark and others write, and would hand over damaged values as good ones. */
export async function verifyPageChecksums(
  path: string,
  chunks: readonly ChunkExtent[],
  file: string,
  signal?: AbortSignal,
): Promise<void> {
  // Node has it since 20.15.
  if (!zlib.crc32) return;
  const handle = await open(path);
  const buffer = Buffer.allocUnsafe(PIECE_BYTES);
  try {
    for (const { start, end, column } of chunks) {
      for (let at = start; at < end;) {
        throwIfAborted(signal);
        const page = await readHeader(handle, buffer, at);
        if (!page) break;
        at = page.end;
        if ((await checksumOf(handle, buffer, page.start, page.end)) === page.checksum) continue;
        throw new CsExportError("INPUT_MALFORMED", "a page fails its checksum: the Parquet file is damaged", {
          file,
          column,
        });
      }
    }
  } finally {
    await handle.close();
  }
}

interface Page {
  start: number;
  end: number;
  checksum: number;
}

/** Undefined where the writer gave no checksum. A header that cannot be read is DuckDB's to report. */
async function readHeader(handle: FileHandle, buffer: Buffer, position: number): Promise<Page | undefined> {
  const { bytesRead } = await handle.read(buffer, 0, HEADER_BYTES, position);
  try {
    const { fields, end } = readStruct(buffer.subarray(0, bytesRead));
    const [size, checksum] = [fields[STORED_SIZE], fields[CHECKSUM]];
    if (typeof size !== "number" || typeof checksum !== "number" || size < 0) return undefined;
    return { start: position + end, end: position + end + size, checksum: checksum >>> 0 };
  } catch {
    return undefined;
  }
}

async function checksumOf(handle: FileHandle, buffer: Buffer, start: number, end: number): Promise<number | undefined> {
  let checksum = 0;
  for (let at = start; at < end;) {
    const { bytesRead } = await handle.read(buffer, 0, Math.min(buffer.length, end - at), at);
    if (bytesRead === 0) return undefined;
    checksum = zlib.crc32(buffer.subarray(0, bytesRead), checksum);
    at += bytesRead;
  }
  return checksum;
}
