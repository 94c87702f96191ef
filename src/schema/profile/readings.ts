import type { DecimalMark } from "../../values/number.js";
import type { Reading } from "../../values/reading.js";
import type { DateOrder } from "../../values/temporal.js";
import { type ColumnProfile, Kind } from "./column-profile.js";

/** What the user stated, and what the file's delimiter hints at. */
export interface ReadingClues {
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  delimiter?: string;
}

/** Each column's reading: as stated, else as its own values settle it, else as the other columns all agree. */
export function settleReadings(profiles: readonly ColumnProfile[], clues: ReadingClues): Reading[] {
  const unmixed = profiles.filter(({ counts }) => counts[Kind.Text] === 0);
  const fileMark = unanimous(unmixed.map(ownMark));
  const fileOrder = unanimous(unmixed.map(ownOrder));
  const looksContinental = (clues.decimal ?? fileMark) === "," || clues.delimiter === ";";
  return profiles.map((profile) => ({
    decimal: clues.decimal ?? settleMark(profile, fileMark, clues.delimiter),
    dateOrder: clues.dateOrder ?? settleOrder(profile, fileOrder, looksContinental),
  }));
}

type Evidence<T> = T | "conflict" | undefined;

function ownMark({ onlyDot, onlyComma }: ColumnProfile): Evidence<DecimalMark> {
  return onlyDot > 0 ? (onlyComma > 0 ? "conflict" : ".") : onlyComma > 0 ? "," : undefined;
}

function ownOrder({ temporals: { onlyDayFirst, onlyMonthFirst } }: ColumnProfile): Evidence<DateOrder> {
  return onlyDayFirst > 0 ? (onlyMonthFirst > 0 ? "conflict" : "dmy") : onlyMonthFirst > 0 ? "mdy" : undefined;
}

function unanimous<T>(evidence: readonly Evidence<T>[]): Evidence<T> {
  const [first, second] = new Set(evidence.filter((item) => item !== undefined));
  return second === undefined ? first : "conflict";
}

function settleMark(
  profile: ColumnProfile,
  fileMark: Evidence<DecimalMark>,
  delimiter?: string,
): DecimalMark | undefined {
  const own = ownMark(profile);
  if (own) return own === "conflict" ? undefined : own;
  const { dotEitherWay, commaEitherWay } = profile;
  if (dotEitherWay + commaEitherWay === 0) return ".";
  if (fileMark === "conflict") return undefined;
  // Between commas, another column's "1,5" may be a list, and is too little to turn 1.234 into 1234.
  if (fileMark === "," && delimiter === "," && dotEitherWay > 0) return undefined;
  if (fileMark) return fileMark;
  return commaEitherWay === 0 || (dotEitherWay === 0 && delimiter === ",") ? "." : undefined;
}

function settleOrder(
  profile: ColumnProfile,
  fileOrder: Evidence<DateOrder>,
  continental: boolean,
): DateOrder | undefined {
  const evidence = ownOrder(profile) ?? fileOrder;
  if (evidence) return evidence === "conflict" ? undefined : evidence;
  const { dotted, eitherOrder } = profile.temporals;
  return continental && dotted > 0 && dotted === eitherOrder ? "dmy" : undefined;
}

/** Where a column's own values left the reading open, what was taken; for a notice. */
export function describeGuess(profile: ColumnProfile, reading: Reading, clues: ReadingClues): string | undefined {
  const { dotEitherWay, commaEitherWay, temporals } = profile;
  if (profile.counts[Kind.Text]! > 0) return undefined;
  if (!clues.dateOrder && reading.dateOrder && !ownOrder(profile) && temporals.eitherOrder > 0) {
    const first = reading.dateOrder === "dmy" ? "day" : "month";
    return `dates are read ${first} first, as the rest of the file suggests (--date-order overrides this)`;
  }
  if (clues.decimal || !reading.decimal || ownMark(profile)) return undefined;
  const dotIsInDoubt = dotEitherWay > 0 && (reading.decimal === "," || clues.delimiter === ";");
  if (commaEitherWay === 0 && !dotIsInDoubt) return undefined;
  const mark = commaEitherWay > 0 ? "," : ".";
  return `1${mark}234 is read as ${mark === reading.decimal ? "a fraction" : "thousands"} (--decimal overrides this)`;
}
