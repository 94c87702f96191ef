import zlib from "node:zlib";

let table: Int32Array | undefined;

/** `earlier` is the checksum of the bytes before these. */
export function crc32(bytes: Uint8Array, earlier = 0): number {
  // Node has it since 20.15.
  return zlib.crc32 ? zlib.crc32(bytes, earlier) : crc32ByTable(bytes, earlier);
}

export function crc32ByTable(bytes: Uint8Array, earlier: number): number {
  table ??= Int32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    return value;
  });
  let crc = ~earlier;
  for (const byte of bytes) crc = table[(crc ^ byte) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
