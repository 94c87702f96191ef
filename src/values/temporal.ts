import {
  COLON,
  COMMA,
  DOT,
  isDigit,
  MINUS,
  readPair,
  SLASH,
  SPACE,
  trimEnd,
  trimStart,
  UPPER_T,
  UPPER_Z,
  ZERO,
} from "./ascii.js";

export type DateOrder = "dmy" | "mdy" | "ymd";

export const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?`;
const DAY = String.raw`(?<day>\d{1,2})(?:st|nd|rd|th)?`;
const MONTH = String.raw`(?<month>[a-z]{3,9})\.?`;
const YEAR = String.raw`(?<year>\d{4})(?:(?:,? |:| at )(?=\d)|$)`;
const NAMED_MONTH_FORMS = [
  new RegExp(`^${WEEKDAY}${DAY}(?:\\.? |[-/]|)${MONTH}(?:,? |[-/]|)${YEAR}`, "i"),
  new RegExp(`^${WEEKDAY}${MONTH}[ -]${DAY}(?:,? |-)${YEAR}`, "i"),
];
const CLOCK_SUFFIX =
  /^[ \u00a0\u202f]?(?:(?<half>[ap])\.?m\.?)? ?(?<utc>z|utc|gmt)?(?:(?<sign>[+-])(?<hours>\d\d)(?::?(?<minutes>[0-5]\d))?)?$/i;
const LONGEST_TEXT = 64;

/** The one parser of dates and times. `scan` fills the fields, so that no object is made per cell. */
export class TemporalScanner {
  hasDate = false;
  hasTime = false;
  year = 0;
  /** Where `yearLast`, these are the first and second number until `takeDayFirst` says otherwise. */
  month = 0;
  day = 0;
  /** As in `01/02/2024`, where the text alone does not say which number is the month. */
  yearLast = false;
  dateSeparator = 0;
  /** Only a time without a date can be negative or pass 23 hours. */
  negative = false;
  hour = 0;
  minute = 0;
  second = 0;
  microsecond = 0;
  fractionDigits = 0;
  hasSubMicroseconds = false;
  /** As in `3:15`, which may as well be a score or a verse. */
  terse = false;
  hasOffset = false;
  offsetMinutes = 0;

  #at = 0;

  /** Checks the form and the time. Whether the day exists is for `isRealDate`, once its order is known. */
  scan(bytes: Buffer, start: number, end: number): boolean {
    this.hasTime = this.yearLast = this.negative = this.hasSubMicroseconds = this.hasOffset = this.terse = false;
    this.hour = this.minute = this.second = this.microsecond = this.fractionDigits = 0;
    if ((end - start === 10 || end - start === 19) && this.#scanIso(bytes, start, end)) return true;
    return this.#scanAnyForm(bytes, trimStart(bytes, start, end), trimEnd(bytes, start, end));
  }

  /** The two commonest forms have their digits at fixed places. */
  #scanIso(bytes: Buffer, at: number, end: number): boolean {
    if (bytes[at + 4] !== MINUS || bytes[at + 7] !== MINUS) return false;
    this.year = 100 * readPair(bytes, at) + readPair(bytes, at + 2);
    this.month = readPair(bytes, at + 5);
    this.day = readPair(bytes, at + 8);
    if ((this.year | this.month | this.day) < 0) return false;
    if (end - at === 10) return (this.hasDate = true);
    const hour = readPair(bytes, at + 11);
    const minute = readPair(bytes, at + 14);
    const second = readPair(bytes, at + 17);
    const isParted =
      (bytes[at + 10] === SPACE || bytes[at + 10] === UPPER_T) && bytes[at + 13] === COLON && bytes[at + 16] === COLON;
    if (!isParted || (hour | minute | second) < 0 || hour > 23 || minute > 59 || second > 59) return false;
    this.hour = hour;
    this.minute = minute;
    this.second = second;
    return (this.hasDate = this.hasTime = true);
  }

  #scanAnyForm(bytes: Buffer, start: number, end: number): boolean {
    if (end - start < 4 || end - start > LONGEST_TEXT) return false;
    this.#at = start;
    this.hasDate = this.#scanNumericDate(bytes, end);
    if (this.hasDate) {
      if (this.#at === end) return true;
      if (bytes[this.#at] === COMMA) this.#at++;
      if (bytes[this.#at] !== SPACE && bytes[this.#at] !== UPPER_T) return false;
      this.#at = trimStart(bytes, this.#at + 1, end);
      return this.#scanClock(bytes, end) && this.hour < 24;
    }
    this.negative = bytes[start] === MINUS;
    this.#at = start + Number(this.negative);
    if (this.#scanClock(bytes, end)) return true;
    this.hasDate = !this.negative && this.#scanNamedMonth(bytes, start, end);
    return this.hasDate && (this.#at === end || (this.#scanClock(bytes, end) && this.hour < 24));
  }

  takeDayFirst(): void {
    const first = this.month;
    this.month = this.day;
    this.day = first;
  }

  #scanNumericDate(bytes: Buffer, end: number): boolean {
    const start = this.#at;
    const first = this.#integer(bytes, end, 1, 4);
    const firstWidth = this.#at - start;
    const separator = (this.dateSeparator = bytes[this.#at++]!);
    if (first < 0 || firstWidth === 3 || (separator !== MINUS && separator !== SLASH && separator !== DOT))
      return false;
    const second = this.#integer(bytes, end, 1, 2);
    if (second < 0 || bytes[this.#at++] !== separator) return false;
    const yearLast = firstWidth < 4;
    const third = yearLast ? this.#integer(bytes, end, 4, 4) : this.#integer(bytes, end, 1, 2);
    if (third < 0) return false;
    this.yearLast = yearLast;
    this.year = yearLast ? third : first;
    this.month = yearLast ? first : second;
    this.day = yearLast ? second : third;
    return true;
  }

  #scanNamedMonth(bytes: Buffer, start: number, end: number): boolean {
    const text = bytes.toString("latin1", start, end);
    const match = NAMED_MONTH_FORMS[0]!.exec(text) ?? NAMED_MONTH_FORMS[1]!.exec(text);
    if (!match?.groups) return false;
    const name = match.groups.month!.toLowerCase();
    this.month = 1 + MONTHS.findIndex((month) => month === name || (name.length <= 4 && month.startsWith(name)));
    this.day = Number(match.groups.day);
    this.year = Number(match.groups.year);
    this.#at = start + match[0].length;
    return this.month > 0;
  }

  #scanClock(bytes: Buffer, end: number): boolean {
    const start = this.#at;
    const hour = this.#integer(bytes, end, 1, 3);
    if (hour < 0 || bytes[this.#at++] !== COLON) return false;
    const minute = this.#integer(bytes, end, 2, 2);
    if (minute < 0 || minute > 59) return false;
    this.hour = hour;
    this.minute = minute;
    this.terse = end - start === 4;
    if (this.#at < end && bytes[this.#at] === COLON) {
      this.#at++;
      this.second = this.#integer(bytes, end, 2, 2);
      if (this.second < 0 || this.second > 59) return false;
      const next = bytes[this.#at];
      if (this.#at < end && (next === DOT || next === COMMA) && !this.#scanFraction(bytes, end)) return false;
    }
    return (this.hasTime = this.#at === end || this.#scanClockSuffix(bytes, end));
  }

  #scanFraction(bytes: Buffer, end: number): boolean {
    let digits = 0;
    let microsecond = 0;
    for (this.#at++; this.#at < end && isDigit(bytes[this.#at]!); this.#at++) {
      const digit = bytes[this.#at]! - ZERO;
      if (++digits <= 6) microsecond = microsecond * 10 + digit;
      else if (digit !== 0) this.hasSubMicroseconds = true;
    }
    for (let padding = digits; padding < 6; padding++) microsecond *= 10;
    this.microsecond = microsecond;
    this.fractionDigits = Math.min(6, digits);
    return digits > 0;
  }

  /** AM or PM, and an offset. */
  #scanClockSuffix(bytes: Buffer, end: number): boolean {
    this.offsetMinutes = 0;
    if (this.#at + 1 === end && bytes[this.#at] === UPPER_Z) return (this.hasOffset = true);
    const suffix = CLOCK_SUFFIX.exec(bytes.toString("utf8", this.#at, end))?.groups;
    if (!suffix) return false;
    if (suffix.half) {
      if (this.hour < 1 || this.hour > 12) return false;
      this.hour = (this.hour % 12) + (suffix.half.toLowerCase() === "p" ? 12 : 0);
    }
    this.hasOffset = suffix.utc !== undefined || suffix.sign !== undefined;
    if (suffix.sign) {
      this.offsetMinutes = (Number(suffix.hours) * 60 + Number(suffix.minutes ?? 0)) * (suffix.sign === "-" ? -1 : 1);
    }
    // Without a date or seconds, `09:00-17:00` is opening hours.
    const isRange = suffix.sign === "-" && !this.hasDate && bytes[this.#at - 6] !== COLON && this.fractionDigits === 0;
    return Math.abs(this.offsetMinutes) <= 18 * 60 && !isRange;
  }

  /** -1 where there are too few or too many digits. */
  #integer(bytes: Buffer, end: number, fewest: number, most: number): number {
    const start = this.#at;
    let at = start;
    let value = 0;
    for (let digit; at < end && at - start <= most && (digit = bytes[at]! - ZERO) >>> 0 < 10; at++) {
      value = value * 10 + digit;
    }
    this.#at = at;
    return at - start < fewest || at - start > most ? -1 : value;
  }
}

export function isRealDate(year: number, month: number, day: number): boolean {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1) return false;
  if (month !== 2) return day <= 30 + ((month + (month >> 3)) & 1);
  return day <= (year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28);
}
