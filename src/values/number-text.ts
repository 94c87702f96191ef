import type { ByteWriter } from "../frame/byte-writer.js";
import { DOT, MINUS } from "./ascii.js";

const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** `unscaled / 10^scale`, for a whole number within ±2^52. */
export function writeDecimal(out: ByteWriter, unscaled: number, scale: number): void {
  if (unscaled < 0) out.byte(MINUS);
  const size = Math.abs(unscaled);
  if (scale === 0) return out.digits(size);
  const unit = POWERS_OF_TEN[scale] ?? 2 ** 53;
  const whole = Math.floor(size / unit);
  out.digits(whole);
  out.byte(DOT);
  out.digits(size - whole * unit, scale);
}

export function writeBigDecimal(out: ByteWriter, unscaled: bigint, scale: number): void {
  if (unscaled < 0n) out.byte(MINUS);
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, "0");
  out.ascii(scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

/** The fewest digits that give the value back. Most values have few decimals, and need no string. */
export function writeFloat(out: ByteWriter, value: number, bits: 32 | 64): void {
  if (value === 0) return out.ascii(1 / value < 0 ? "-0" : "0");
  const size = Math.abs(value);
  const bound = bits === 32 ? 1e7 : 1e15;
  for (let scale = 0; scale <= 8; scale++) {
    const unit = POWERS_OF_TEN[scale]!;
    const unscaled = Math.round(size * unit);
    if (!(unscaled < bound)) break;
    if ((bits === 32 ? Math.fround(unscaled / unit) : unscaled / unit) === size) {
      return writeDecimal(out, value < 0 ? -unscaled : unscaled, scale);
    }
  }
  // String() would also keep each text in a cache, which costs a third more.
  out.ascii(Number.isFinite(value) ? JSON.stringify(bits === 32 ? shortestFloat(value) : value) : String(value));
}

function shortestFloat(value: number): number {
  // With six digits, a normal float that needs fewer merely gains zeros.
  for (let digits = Math.abs(value) < 2 ** -126 ? 1 : 6; ; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return rounded;
  }
}
