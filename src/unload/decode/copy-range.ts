import type { ByteWriter } from "../../frame/byte-writer.js";

/** Up to here a loop is faster than making a view to copy from. */
const SHORT_RANGE = 64;

export function copyRange(out: ByteWriter, from: Buffer, start: number, end: number): void {
  if (end - start > SHORT_RANGE) return out.copy(from.subarray(start, end));
  let to = out.reserve(end - start);
  const { bytes } = out;
  for (let at = start; at < end; at++) bytes[to++] = from[at]!;
  out.length = to;
}
