import { BACKSLASH, LOWER_U, MINUS, QUOTE, SPACE, UPPER_I, UPPER_N } from "../../values/ascii.js";
import { codeUnit, type Scanner } from "./scanner.js";

// Both functions copy scanned JSON from `start..end` to `to` in the same buffer, and return the end of the copy.

const ESCAPED = new Uint8Array(128);
for (const letter of '"\\/bfnrt') ESCAPED[letter.charCodeAt(0)] = (JSON.parse(`"\\${letter}"`) as string).charCodeAt(0);

/** The inside of a string, with its escapes resolved. */
export function unescape(bytes: Buffer, start: number, end: number, to: number): number {
  for (let at = start; at < end;) {
    if (bytes[at] !== BACKSLASH) {
      bytes[to++] = bytes[at++]!;
    } else if (bytes[at + 1] !== LOWER_U) {
      bytes[to++] = ESCAPED[bytes[at + 1]!]!;
      at += 2;
    } else {
      let point = codeUnit(bytes, at + 2);
      at += 6;
      if (point >> 10 === 0x36) {
        point = 0x10000 + ((point & 0x3ff) << 10) + (codeUnit(bytes, at + 2) & 0x3ff);
        at += 6;
      }
      to = writeUtf8(bytes, point, to);
    }
  }
  return to;
}

function writeUtf8(bytes: Buffer, point: number, to: number): number {
  const following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  bytes[to++] = following === 0 ? point : (0xff80 >> following) | (point >> (6 * following));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) bytes[to++] = 0x80 | ((point >> shift) & 0x3f);
  return to;
}

/** A nested value without white space, and with NaN and Infinity, which JSON lacks, as strings. */
export function compact(scanner: Scanner, start: number, end: number, to: number): number {
  const { bytes } = scanner;
  for (let at = start; at < end;) {
    const byte = bytes[at]!;
    const nonFinite = byte === UPPER_N || byte === UPPER_I || (byte === MINUS && bytes[at + 1] === UPPER_I);
    if (byte === QUOTE || nonFinite) {
      if (nonFinite) bytes[to++] = QUOTE;
      for (const after = scanner.value(at, 0); at < after;) bytes[to++] = bytes[at++]!;
      if (nonFinite) bytes[to++] = QUOTE;
    } else {
      if (byte > SPACE) bytes[to++] = byte;
      at++;
    }
  }
  return to;
}
