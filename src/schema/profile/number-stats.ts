import { SPACE } from "../../values/ascii.js";
import { DOUBLE_DIGITS, type NumberScanner, POWERS_OF_TEN, SMALLEST_NORMAL } from "../../values/number.js";

/** What a type must hold to take a set of numbers. */
export class NumberStats {
  count = 0;
  min = Infinity;
  max = -Infinity;
  /** Exact extremes among the integers too long for a double; 0 where there are none. */
  longMin = 0n;
  longMax = 0n;
  wholeDigits = 0;
  scale = 0;
  writtenScale = 0;
  hasExponent = false;
  heldByDouble = true;
  smallestMagnitude = Infinity;
  /** Signs of a column of codes: telephone numbers, `555 123 456`. */
  plusIntegers = 0;
  longestPlusInteger = 0;
  spaceGrouped = 0;
  fewestWholeDigits = Infinity;

  /** `isFloat` spares the costly check that a double holds it. */
  add(number: NumberScanner, isFloat: boolean): void {
    const value = number.value();
    if (!number.verbatim) this.#addUnusual(number, value);
    this.count++;
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    if (number.wholeDigits > this.wholeDigits) this.wholeDigits = number.wholeDigits;
    if (number.scale > this.scale) this.scale = number.scale;
    if (number.writtenScale > this.writtenScale) this.writtenScale = number.writtenScale;
    if (isFloat || (!number.hasExponent && number.wholeDigits + number.scale <= DOUBLE_DIGITS)) return;
    this.heldByDouble &&= number.heldByFloat(64);
    if (number.wholeDigits > DOUBLE_DIGITS && number.wholeDigits <= 20 && number.scale === 0)
      this.#addLong(number, value);
  }

  /** Takes a number of few digits, unless it has more before or after the point than any so far. */
  addIfFamiliar(digits: number, wholeDigits: number, scale: number): boolean {
    if (wholeDigits > this.wholeDigits || scale > this.scale) return false;
    const value = scale === 0 ? digits : digits / POWERS_OF_TEN[scale]!;
    this.count++;
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    return true;
  }

  get hasSubnormal(): boolean {
    return this.smallestMagnitude < SMALLEST_NORMAL[64];
  }

  /** For integers of at most 20 digits. */
  get integerRange(): [bigint, bigint] {
    if (this.count === 0) return [0n, 0n];
    const exact = (value: number, long: bigint): bigint =>
      Math.abs(value) < 1e15 ? BigInt(value) : long || BigInt(value);
    return [exact(this.min, this.min < 0 ? this.longMin : 0n), exact(this.max, this.max > 0 ? this.longMax : 0n)];
  }

  get looksLikeCodes(): boolean {
    if (this.writtenScale > 0) return false;
    const phoneNumbers = this.plusIntegers > 0 && (this.min >= 0 || this.longestPlusInteger >= 7);
    const sameLength = this.spaceGrouped === this.count && this.fewestWholeDigits === this.wholeDigits;
    return phoneNumbers || (sameLength && this.wholeDigits >= 8);
  }

  merged(other: NumberStats): NumberStats {
    const both = new NumberStats();
    for (const sum of ["count", "plusIntegers", "spaceGrouped"] as const) both[sum] = this[sum] + other[sum];
    for (const least of ["min", "smallestMagnitude", "fewestWholeDigits"] as const) {
      both[least] = Math.min(this[least], other[least]);
    }
    for (const most of ["max", "wholeDigits", "scale", "writtenScale", "longestPlusInteger"] as const) {
      both[most] = Math.max(this[most], other[most]);
    }
    both.longMin = this.longMin < other.longMin ? this.longMin : other.longMin;
    both.longMax = this.longMax > other.longMax ? this.longMax : other.longMax;
    both.hasExponent = this.hasExponent || other.hasExponent;
    both.heldByDouble = this.heldByDouble && other.heldByDouble;
    return both;
  }

  #addUnusual(number: NumberScanner, value: number): void {
    if (number.hasExponent) {
      number.applyExponent();
      this.hasExponent = true;
      if (value !== 0) this.smallestMagnitude = Math.min(this.smallestMagnitude, Math.abs(value));
    } else if (number.plusSign && !number.hasMark) {
      this.plusIntegers++;
      this.longestPlusInteger = Math.max(this.longestPlusInteger, number.wholeDigits);
    }
    if (number.groupedBy === SPACE) this.spaceGrouped++;
    this.fewestWholeDigits = Math.min(this.fewestWholeDigits, number.wholeDigits);
  }

  #addLong(number: NumberScanner, value: number): void {
    if (value > this.min && value < this.max) return;
    const exact = BigInt(number.plainText());
    if (exact < this.longMin) this.longMin = exact;
    if (exact > this.longMax) this.longMax = exact;
  }
}
