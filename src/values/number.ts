import { APOSTROPHE, COMMA, DOT, isDigit, MINUS, PLUS, SPACE, trimEnd, trimStart, UPPER_E, ZERO } from "./ascii.js";

export type DecimalMark = "." | ",";

/** A double tells apart all decimals of this many digits. */
export const DOUBLE_DIGITS = 15;
export const FLOAT_DIGITS = 6;
export const SMALLEST_NORMAL = { 32: 1.1754943508222875e-38, 64: 2.2250738585072014e-308 } as const;
export const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** The magnitude is `digits` times ten to the `power`; `digits` has no zero at either end, and is empty for 0. */
interface Significand {
  digits: string;
  power: number;
}

/** The one parser of numbers. `scan` fills the fields, so that no object is made per cell. */
export class NumberScanner {
  negative = false;
  plusSign = false;
  /** As in `007`. */
  zeroPadded = false;
  /** Digits before the mark, without leading zeros. */
  wholeDigits = 0;
  /** Digits after the mark, as written and without trailing zeros. */
  writtenScale = 0;
  scale = 0;
  hasMark = false;
  /** The first byte of the thousands separator, or 0. */
  groupedBy = 0;
  hasExponent = false;
  exponent = 0;
  /** As in `0E8` or `12E4`, which no program prints for a number. */
  codeLikeExponent = false;
  /** Only a minus, digits and a point. */
  verbatim = false;

  #bytes: Buffer = Buffer.alloc(0);
  #digitsStart = 0;
  #digitsEnd = 0;
  /** All the digits as one integer; exact up to 15 of them. */
  #mantissa = 0;
  #significand: Significand | undefined;

  /** `mark` is the byte of the decimal mark; the other of `.` and `,` may separate thousands. */
  scan(bytes: Buffer, start: number, end: number, mark: number): boolean {
    if (start === end) return false;
    let at = start;
    this.negative = this.plusSign = this.hasExponent = this.codeLikeExponent = false;
    this.exponent = this.groupedBy = 0;
    this.verbatim = true;
    if (!isDigit(bytes[at]!)) at = this.#scanSign(bytes, at, end);

    const digitsStart = at;
    while (at < end && bytes[at] === ZERO) at++;
    const zeros = at - digitsStart;
    let mantissa = 0;
    for (let digit; at < end && (digit = bytes[at]! - ZERO) >>> 0 < 10; at++) mantissa = mantissa * 10 + digit;
    this.wholeDigits = at - digitsStart - zeros;
    if (at < end && bytes[at] !== mark && zeros === 0 && this.wholeDigits > 0 && this.wholeDigits <= 3) {
      this.#mantissa = mantissa;
      at = this.#scanGroups(bytes, at, end, mark);
      mantissa = this.#mantissa;
    }
    this.zeroPadded = zeros > (this.wholeDigits === 0 ? 1 : 0);

    let writtenScale = 0;
    let scale = 0;
    this.hasMark = at < end && bytes[at] === mark;
    if (this.hasMark) {
      if (mark !== DOT) this.verbatim = false;
      for (let digit; ++at < end && (digit = bytes[at]! - ZERO) >>> 0 < 10;) {
        mantissa = mantissa * 10 + digit;
        writtenScale++;
        if (digit !== 0) scale = writtenScale;
      }
    }
    this.writtenScale = writtenScale;
    this.scale = scale;
    this.#mantissa = mantissa;
    this.#significand = undefined;
    this.#bytes = bytes;
    this.#digitsStart = digitsStart;
    this.#digitsEnd = at;
    if (zeros + this.wholeDigits + writtenScale === 0) return false;
    return at === end || this.#scanTail(bytes, at, end);
  }

  /** As in `3.05`. */
  get padsFraction(): boolean {
    return this.writtenScale > 1 && this.#bytes[this.#digitsEnd - this.writtenScale] === ZERO;
  }

  /** The nearest double. */
  value(): number {
    if (this.hasExponent || this.wholeDigits + this.writtenScale > DOUBLE_DIGITS) {
      const { digits, power } = this.significand();
      return Number(`${this.negative ? "-" : ""}${digits || 0}e${power}`);
    }
    const magnitude = this.writtenScale === 0 ? this.#mantissa : this.#mantissa / POWERS_OF_TEN[this.writtenScale]!;
    return this.negative ? -magnitude : magnitude;
  }

  significand(): Significand {
    if (this.#significand) return this.#significand;
    const written = this.#bytes.toString("latin1", this.#digitsStart, this.#digitsEnd);
    const markAt = written.length - this.writtenScale - 1;
    const unmarked = this.hasMark ? written.slice(0, markAt) + written.slice(markAt + 1) : written;
    const all = this.groupedBy === 0 ? unmarked : unmarked.replace(/\D/g, "");
    let first = 0;
    let last = all.length;
    while (first < last && all[first] === "0") first++;
    while (last > first && all[last - 1] === "0") last--;
    const power = first === last ? 0 : this.exponent - this.writtenScale + (all.length - last);
    return (this.#significand = { digits: all.slice(first, last), power });
  }

  /** Moves the exponent into `wholeDigits` and `scale`. */
  applyExponent(): void {
    const { digits, power } = this.significand();
    this.wholeDigits = Math.max(0, digits.length + power);
    this.scale = Math.max(0, -power);
  }

  /** With no exponent, separator or needless zero. Check `wholeDigits` and `scale` first: `1e999999999` is a number. */
  plainText(): string {
    const { digits, power } = this.significand();
    if (digits === "") return "0";
    const sign = this.negative ? "-" : "";
    if (power >= 0) return sign + digits + "0".repeat(power);
    const padded = digits.padStart(1 - power, "0");
    return `${sign}${padded.slice(0, power)}.${padded.slice(power)}`;
  }

  /** Writes a number that has no exponent, in the server's syntax. */
  writePlain(to: Buffer, at: number): number {
    if (this.negative) to[at++] = MINUS;
    const wholeEnd = this.hasMark ? this.#digitsEnd - this.writtenScale - 1 : this.#digitsEnd;
    const first = at;
    for (let from = this.#digitsStart; from < wholeEnd; from++) {
      const byte = this.#bytes[from]!;
      if (isDigit(byte) && (at > first || byte !== ZERO)) to[at++] = byte;
    }
    if (at === first) to[at++] = ZERO;
    if (this.scale > 0) to[at++] = DOT;
    for (let index = 1; index <= this.scale; index++) to[at++] = this.#bytes[wholeEnd + index]!;
    return at;
  }

  /** Whether a binary float of this width, printed to as many digits, gives these digits back. */
  heldByFloat(bits: 32 | 64): boolean {
    const safeDigits = bits === 64 ? DOUBLE_DIGITS : FLOAT_DIGITS;
    if (!this.hasExponent && this.wholeDigits + this.scale <= safeDigits) return true;
    const { digits, power } = this.significand();
    if (digits === "") return true;
    const double = Number(`${digits}e${power}`);
    const stored = bits === 64 ? double : Math.fround(double);
    if (stored === 0 || stored === Infinity || digits.length > 100) return false;
    const wanted = `${digits[0]}${digits.length > 1 ? "." : ""}${digits.slice(1)}e`;
    if (stored.toExponential(digits.length - 1).startsWith(wanted)) return true;
    // At a tie or a power of two, the shortest digits that read back need not be the nearest ones.
    if (bits === 64) return stored.toExponential().startsWith(wanted);
    return (
      digits.length <= 9 &&
      Math.fround(Number(stored.toPrecision(Math.max(1, digits.length - 1)))) !== stored &&
      Math.abs(stored - double) < 10 ** power
    );
  }

  #scanSign(bytes: Buffer, start: number, end: number): number {
    const at = trimStart(bytes, start, end);
    if (at > start) this.verbatim = false;
    if (at === end) return at;
    const isUnicodeMinus = bytes[at] === 0xe2 && bytes[at + 1] === 0x88 && bytes[at + 2] === 0x92;
    this.negative = isUnicodeMinus || bytes[at] === MINUS;
    this.plusSign = bytes[at] === PLUS;
    if (isUnicodeMinus || this.plusSign) this.verbatim = false;
    return at + (isUnicodeMinus ? 3 : this.negative || this.plusSign ? 1 : 0);
  }

  /** Takes groups of three digits, or India's groups of two before a last one of three; else stays at `start`. */
  #scanGroups(bytes: Buffer, start: number, end: number, mark: number): number {
    const separator = bytes[start]!;
    const width = separatorWidth(bytes, start, mark);
    let at = start;
    let mantissa = this.#mantissa;
    let digits = this.wholeDigits;
    let pairs = 0;
    let triples = 0;
    while (width > 0 && at + width < end && bytes[at] === separator && isDigit(bytes[at + width]!)) {
      if (separatorWidth(bytes, at, mark) !== width) return start;
      const groupStart = (at += width);
      for (; at < end && isDigit(bytes[at]!); at++) mantissa = mantissa * 10 + bytes[at]! - ZERO;
      digits += at - groupStart;
      if (at - groupStart === 3) triples++;
      else if (at - groupStart === 2 && triples === 0 && separator === COMMA && this.wholeDigits <= 2) pairs++;
      else return start;
    }
    if (triples === 0 || (pairs > 0 && triples > 1)) return start;
    this.#mantissa = mantissa;
    this.wholeDigits = digits;
    this.groupedBy = separator;
    this.verbatim = false;
    return at;
  }

  /** After the digits come only an exponent and spaces. */
  #scanTail(bytes: Buffer, at: number, end: number): boolean {
    this.verbatim = false;
    end = trimEnd(bytes, at, end);
    if (at === end) return true;
    const letter = bytes[at++]!;
    if ((letter & ~0x20) !== UPPER_E || this.groupedBy !== 0 || at === end) return false;
    const sign = bytes[at];
    const signed = sign === MINUS || sign === PLUS;
    if (signed && ++at === end) return false;
    let exponent = 0;
    for (; at < end; at++) {
      if (!isDigit(bytes[at]!)) return false;
      exponent = Math.min(1e9, exponent * 10 + bytes[at]! - ZERO);
    }
    this.hasExponent = true;
    this.exponent = sign === MINUS ? -exponent : exponent;
    this.codeLikeExponent = !signed && !this.hasMark && !this.negative && this.wholeDigits !== 1;
    return true;
  }
}

/** An IPv4 address, which may also look like thousands between dots. */
export function isAddress(text: string): boolean {
  return /^\s*\d{1,3}(\.\d{1,3}){3}\s*$/.test(text) && text.split(".").every((part) => Number(part) <= 255);
}

/** The bytes of a thousands separator at `at`: the other mark, a space of any width, or an apostrophe. */
function separatorWidth(bytes: Buffer, at: number, mark: number): number {
  const byte = bytes[at];
  if (byte === (mark === DOT ? COMMA : DOT) || byte === SPACE || byte === APOSTROPHE) return 1;
  if (byte === 0xc2) return bytes[at + 1] === 0xa0 ? 2 : 0;
  const last = bytes[at + 2];
  return byte === 0xe2 && bytes[at + 1] === 0x80 && (last === 0xaf || last === 0x89 || last === 0x99) ? 3 : 0;
}
