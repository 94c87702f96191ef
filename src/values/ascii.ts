export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const APOSTROPHE = 0x27;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const NINE = 0x39;
export const COLON = 0x3a;
export const UPPER_E = 0x45;
export const UPPER_I = 0x49;
export const UPPER_N = 0x4e;
export const UPPER_T = 0x54;
export const UPPER_Z = 0x5a;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const LOWER_E = 0x65;
export const LOWER_F = 0x66;
export const LOWER_N = 0x6e;
export const LOWER_T = 0x74;
export const LOWER_U = 0x75;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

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

/** Two digits, or a number so far below zero that a year made with it stays there. */
export function readPair(bytes: Buffer, at: number): number {
  const tens = bytes[at]!;
  const ones = bytes[at + 1]!;
  return isDigit(tens) && isDigit(ones) ? 10 * (tens - ZERO) + ones - ZERO : -10_000;
}

export function writePair(value: number, to: Buffer, at: number): void {
  const tens = (value / 10) | 0;
  to[at] = ZERO + tens;
  to[at + 1] = ZERO + value - 10 * tens;
}

export function countCharacters(utf8: Buffer, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) if ((utf8[at]! & 0xc0) !== 0x80) count++;
  return count;
}
