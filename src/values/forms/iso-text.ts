import type { ByteWriter } from "../../frame/byte-writer.js";
import { COLON, DOT, MINUS, writePair, ZERO } from "../ascii.js";

const DAYS_IN_400_YEARS = 146_097;
/** From 1 March of the year 0 to 1 January 1970. */
const DAYS_TO_EPOCH = 719_468;

export function writeDate(out: ByteWriter, year: number, month: number, day: number): void {
  const at = out.reserve(10);
  const to = out.bytes;
  writePair((year / 100) | 0, to, at);
  writePair(year % 100, to, at + 2);
  writePair(month, to, at + 5);
  writePair(day, to, at + 8);
  to[at + 4] = to[at + 7] = MINUS;
  out.length = at + 10;
}

/** A day from the year 1 on, counted from 1970. Years are counted from March, so that a leap day ends one. */
export function writeDayNumber(out: ByteWriter, dayNumber: number): void {
  const days = (dayNumber + DAYS_TO_EPOCH) | 0;
  const century = ((4 * days + 3) / DAYS_IN_400_YEARS) | 0;
  const ofCentury = days - ((century * DAYS_IN_400_YEARS) >> 2);
  const year = ((4 * ofCentury + 3) / 1461) | 0;
  const ofYear = ofCentury - ((year * 1461) >> 2);
  const month = ((5 * ofYear + 2) / 153) | 0;
  const day = ofYear - (((153 * month + 2) / 5) | 0) + 1;
  writeDate(out, 100 * century + year + Number(month >= 10), month >= 10 ? month - 9 : month + 3, day);
}

export function writeTime(out: ByteWriter, secondOfDay: number, nanosecond: number): void {
  const at = out.reserve(8);
  const to = out.bytes;
  writePair((secondOfDay / 3600) | 0, to, at);
  writePair(((secondOfDay / 60) | 0) % 60, to, at + 3);
  writePair(secondOfDay % 60, to, at + 6);
  to[at + 2] = to[at + 5] = COLON;
  out.length = at + 8;
  if (nanosecond === 0) return;
  out.byte(DOT);
  out.digits(nanosecond, 9);
  while (out.bytes[out.length - 1] === ZERO) out.length--;
}

/** The digits of a fraction of a second. Any past the ninth leave a trace, so that cutting them is counted. */
export class Nanoseconds {
  value = 0;
  #unit = 1e9;

  reset(): void {
    this.value = 0;
    this.#unit = 1e9;
  }

  addDigit(digit: number): void {
    if (this.#unit > 1) this.value += digit * (this.#unit = (this.#unit / 10) | 0);
    else if (digit > 0 && this.value % 1000 === 0) this.value++;
  }
}
