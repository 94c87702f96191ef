export const TAB = 0x09;
export const LINE_FEED = 0x0a;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const UPPER_N = 0x4e;
export const UPPER_T = 0x54;
export const BACKSLASH = 0x5c;

export function isDigit(byte: number): boolean {
  return (byte - ZERO) >>> 0 < 10;
}

/** Where the text starts after spaces, tabs and no-break spaces. */
export function trimStart(bytes: Buffer, start: number, end: number): number {
  while (start < end) {
    const byte = bytes[start];
    if (byte === SPACE || byte === TAB) start++;
    else if (byte === 0xc2 && bytes[start + 1] === 0xa0) start += 2;
    else break;
  }
  return start;
}

export function trimEnd(bytes: Buffer, start: number, end: number): number {
  while (end > start) {
    const byte = bytes[end - 1];
    if (byte === SPACE || byte === TAB) end--;
    else if (byte === 0xa0 && bytes[end - 2] === 0xc2) end -= 2;
    else break;
  }
  return end;
}

export function writeAscii(text: string, to: Buffer, at: number): number {
  for (let index = 0; index < text.length; index++) to[at++] = text.charCodeAt(index);
  return at;
}

export function countCharacters(utf8: Buffer, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) if ((utf8[at]! & 0xc0) !== 0x80) count++;
  return count;
}
