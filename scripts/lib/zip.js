import { constants, crc32, deflateRawSync } from "node:zlib";

const UNKNOWN = 0xffffffff;

/**
 * A zip archive of `[name, content]` pairs. Content is text, bytes, or an iterable of pieces of text, which are
 * compressed one by one. `zip64` puts sizes and offsets in the long form; `flags` and `method` are written as given.
 */
export function zip(members, { zip64 = false, method = 8, flags = 0 } = {}) {
  const body = [];
  const directory = [];
  let offset = 0;
  for (const [text, content] of members) {
    const name = Buffer.from(text);
    const { data, size, checksum } = pack(content, method === 8);
    const sizes = zip64 ? [UNKNOWN, UNKNOWN] : [data.length, size];
    const extra = zip64 ? Buffer.concat([numbers(2, 1, 24), numbers(8, size, data.length, offset)]) : Buffer.alloc(0);
    const shared = [
      numbers(2, 45, flags, method, 0, 33),
      numbers(4, checksum, ...sizes),
      numbers(2, name.length, extra.length),
    ];
    const local = Buffer.concat([numbers(4, 0x04034b50), ...shared, name, extra]);
    const place = [numbers(2, 0, 0, 0), numbers(4, 0, zip64 ? UNKNOWN : offset)];
    directory.push(Buffer.concat([numbers(4, 0x02014b50), numbers(2, 45), ...shared, ...place, name, extra]));
    body.push(local, data);
    offset += local.length + data.length;
  }
  return Buffer.concat([...body, ...directory, ...ending(directory, offset, zip64)]);
}

function pack(content, deflate) {
  const isWhole = typeof content === "string" || content instanceof Uint8Array;
  const parts = [];
  let size = 0;
  let checksum = 0;
  for (const piece of isWhole ? [content] : content) {
    const bytes = Buffer.from(piece);
    size += bytes.length;
    checksum = crc32(bytes, checksum);
    parts.push(deflate ? deflateRawSync(bytes, { level: 1, finishFlush: constants.Z_SYNC_FLUSH }) : bytes);
  }
  if (deflate) parts.push(deflateRawSync(""));
  return { data: Buffer.concat(parts), size, checksum };
}

function ending(directory, start, zip64) {
  const size = directory.reduce((sum, entry) => sum + entry.length, 0);
  const count = zip64 ? 0xffff : directory.length % 0x10000;
  const end = [
    numbers(4, 0x06054b50),
    numbers(2, 0, 0, count, count),
    numbers(4, size, zip64 ? UNKNOWN : start),
    numbers(2, 0),
  ];
  if (!zip64) return end;
  const record = [numbers(4, 0x06064b50), numbers(8, 44), numbers(2, 45, 45), numbers(4, 0, 0)];
  const locator = [numbers(4, 0x07064b50, 0), numbers(8, start + size), numbers(4, 1)];
  return [...record, numbers(8, directory.length, directory.length, size, start), ...locator, ...end];
}

/** Little-endian, each of `width` bytes. */
function numbers(width, ...values) {
  const bytes = Buffer.alloc(width * values.length);
  values.forEach((value, index) => bytes.writeUIntLE(value, index * width, Math.min(width, 6)));
  return bytes;
}
