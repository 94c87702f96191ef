import { CR, SPACE, TAB } from "./ascii.js";

/** Where the text starts after any of Unicode's white space. */
export function skipSpaces(bytes: Buffer, start: number, end: number): number {
  for (let width; start < end && (width = spaceWidth(bytes, start)) > 0;) start += width;
  return start;
}

/** Where the text ends without it. */
export function dropSpaces(bytes: Buffer, start: number, end: number): number {
  while (end > start) {
    let last = end - 1;
    while (last > start && (bytes[last]! & 0xc0) === 0x80) last--;
    if (spaceWidth(bytes, last) === 0) break;
    end = last;
  }
  return end;
}

function spaceWidth(bytes: Buffer, at: number): number {
  const lead = bytes[at]!;
  if (lead < 0x80) return lead === SPACE || (lead >= TAB && lead <= CR) ? 1 : 0;
  if (lead === 0xc2) return bytes[at + 1] === 0xa0 || bytes[at + 1] === 0x85 ? 2 : 0;
  if (lead !== 0xe2 && lead !== 0xe3) return 0;
  const code = ((lead & 0x0f) << 12) | ((bytes[at + 1]! & 0x3f) << 6) | (bytes[at + 2]! & 0x3f);
  return code <= 0x200a || code === 0x2028 || code === 0x2029 || code === 0x202f || code === 0x205f || code === 0x3000
    ? 3
    : 0;
}
