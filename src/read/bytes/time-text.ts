import type { ByteWriter } from "../../frame/byte-writer.js";
import { COLON, DOT, MINUS, SPACE, ZERO } from "../../values/ascii.js";

const DAY = 86_400;
const DAYS_IN_400_YEARS = 146_097;
const DAYS_FROM_MARCH_0000_TO_1970 = 719_468;
const JULIAN_DAY_OF_1970 = 2_440_588;

const DATE_BYTES = 10;
const RECENT_DATES = 4096;
/** Dates repeat. Each slot has a day's number, and then three words of its text. */
const recent = new Int32Array(4 * RECENT_DATES);

/** Days since 1970 in the proleptic Gregorian calendar. A year outside 0 to 9999 is written in full. */
export function writeDate(out: ByteWriter, days: number): void {
  const slot = 4 * (days & (RECENT_DATES - 1));
  const at = out.reserve(2 * DATE_BYTES);
  const { view } = out;
  if (recent[slot] === days && recent[slot + 1] !== 0) {
    for (let word = 0; word < 3; word++) view.setInt32(at + 4 * word, recent[slot + 1 + word]!, true);
    out.length = at + DATE_BYTES;
    return;
  }
  computeDate(out, days);
  if (out.length !== at + DATE_BYTES) return;
  recent[slot] = days;
  for (let word = 0; word < 3; word++) recent[slot + 1 + word] = view.getInt32(at + 4 * word, true);
}

function computeDate(out: ByteWriter, days: number): void {
  // Years are counted from March, so that the leap day comes last.
  const shifted = days + DAYS_FROM_MARCH_0000_TO_1970;
  const era = Math.floor(shifted / DAYS_IN_400_YEARS);
  const dayOfEra = (shifted - era * DAYS_IN_400_YEARS) | 0;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const month = ((5 * dayOfYear + 2) / 153) | 0;
  const year = 400 * era + yearOfEra + (month < 10 ? 0 : 1);
  if (year < 0) out.byte(MINUS);
  out.digits(Math.abs(year), 4);
  writePair(out, MINUS, month < 10 ? month + 3 : month - 9);
  writePair(out, MINUS, dayOfYear - (((153 * month + 2) / 5) | 0) + 1);
}

/** A 64-bit count of 10^-`digits` seconds, in two halves: since 1970 if `withDate`, else since midnight. */
export function writeTicks(out: ByteWriter, high: number, low: number, digits: 6 | 9, withDate: boolean): void {
  if (high < 0 && !withDate) {
    out.byte(MINUS);
    return writeTicks(out, low === 0 ? -high : -high - 1, -low, digits, false);
  }
  // Long division in steps that a double holds exactly.
  const unit = digits === 6 ? 1e6 : 1e9;
  const upper = high * 0x10000 + (low >>> 16);
  const upperSeconds = Math.floor(upper / unit);
  const lower = (upper - upperSeconds * unit) * 0x10000 + (low & 0xffff);
  const lowerSeconds = Math.floor(lower / unit);
  const seconds = upperSeconds * 0x10000 + lowerSeconds;
  if (withDate) writeDateTime(out, seconds);
  else writeClock(out, seconds);
  writeFraction(out, lower - lowerSeconds * unit, digits);
}

/** Nanoseconds of the day in eight bytes, then the Julian day in four. */
export function writeInt96(out: ByteWriter, stored: Buffer): void {
  const nanoseconds = stored.readBigInt64LE(0);
  const fraction = ((nanoseconds % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const seconds = Number((nanoseconds - fraction) / 1_000_000_000n);
  writeDateTime(out, (stored.readInt32LE(8) - JULIAN_DAY_OF_1970) * DAY + seconds);
  writeFraction(out, Number(fraction), 9);
}

function writeDateTime(out: ByteWriter, seconds: number): void {
  const days = Math.floor(seconds / DAY);
  writeDate(out, days);
  out.byte(SPACE);
  writeClock(out, seconds - days * DAY);
}

export function writeClock(out: ByteWriter, seconds: number): void {
  const hours = Math.floor(seconds / 3600);
  const rest = (seconds - hours * 3600) | 0;
  out.digits(hours, 2);
  writePair(out, COLON, (rest / 60) | 0);
  writePair(out, COLON, rest % 60);
}

export function writeFraction(out: ByteWriter, fraction: number, digits: number): void {
  if (fraction === 0) return;
  out.byte(DOT);
  out.digits(fraction, digits);
  while (out.bytes[out.length - 1] === ZERO) out.length--;
}

function writePair(out: ByteWriter, separator: number, value: number): void {
  const at = out.reserve(4);
  const tens = (value / 10) | 0;
  out.view.setInt32(at, separator | ((ZERO + tens) << 8) | ((ZERO + value - 10 * tens) << 16), true);
  out.length = at + 3;
}
