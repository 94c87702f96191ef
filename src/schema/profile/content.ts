import type { DeclaredType } from "../../frame/frame.js";
import type { Reading } from "../../values/reading.js";
import { type ColumnProfile, Kind, type Witness } from "./column-profile.js";
import type { NumberStats } from "./number-stats.js";

/** What a column holds, under its reading. `why` and `witness` tell the user what decided it. */
export type Content = { why: string; witness?: Witness } & (
  | { kind: "nothing" | "boolean" | "json" | "binary" }
  | { kind: "text"; /** Where the user may well have expected another type, what would give it. */ remedy?: string }
  | { kind: "number"; numbers: NumberStats }
  | { kind: "date" | "datetime"; fractionDigits: number; firstDay: number; lastDay: number }
  | { kind: "time"; fractionDigits: number }
);

export function contentOf(profile: ColumnProfile, reading: Reading, declared: DeclaredType | undefined): Content {
  if (declared) return declaredContent(profile, reading, declared);
  const kinds = [...profile.firstOfKind.keys()].filter((kind) => kind !== Kind.Missing);
  const [kind, secondKind] = kinds;
  if (kind === undefined) return { kind: "nothing", why: "no values" };
  if (kinds.includes(Kind.Binary)) return { kind: "binary", why: "binary values", witness: profile.longest };
  if (secondKind)
    return mixedContent(profile, profile.firstOfKind.get(Kind.Text) ?? profile.firstOfKind.get(secondKind)!);
  if (kind === Kind.Number) return numberContent(profile, reading);
  if (kind === Kind.Temporal) return temporalContent(profile, reading);
  if (kind === Kind.Boolean) return { kind: "boolean", why: "only true and false" };
  if (kind === Kind.Json && profile.counts[Kind.Missing] === 0) return { kind: "json", why: "nested values" };
  return { kind: "text", why: "text", witness: profile.longest };
}

function mixedContent({ counts }: ColumnProfile, witness: Witness): Content {
  const typed = Math.max(counts[Kind.Number]!, counts[Kind.Temporal]!);
  const isCode = /^\d+$/.test(witness.value);
  if (isCode || counts[Kind.Text] === 0 || 2 * counts[Kind.Text]! > typed)
    return { kind: "text", why: "values of several kinds", witness };
  const why = `a few of its values are not ${typed === counts[Kind.Number] ? "numbers" : "dates or times"}`;
  return { kind: "text", why, witness, remedy: "--null or --type changes that" };
}

function declaredContent(profile: ColumnProfile, reading: Reading, { kind }: DeclaredType): Content {
  const why = "the input's schema";
  switch (kind) {
    case "integer":
    case "decimal":
    case "float":
    case "double":
      return { kind: "number", numbers: profile.numbers.plain, why, witness: profile.widest };
    case "date":
    case "datetime":
      return { kind, fractionDigits: profile.temporals.fractionDigits, ...dayRange(profile, reading), why };
    case "time":
      return { kind, fractionDigits: profile.temporals.fractionDigits, why };
    default:
      return { kind, why, witness: kind === "boolean" ? undefined : profile.longest };
  }
}

function numberContent(profile: ColumnProfile, { decimal }: Reading): Content {
  const witness = profile.widest;
  const numbers = decimal && profile.numbers.plain.merged(profile.numbers[decimal]);
  if (!numbers || numbers.count < profile.counts[Kind.Number]!) {
    return {
      kind: "text",
      why: "nothing settles which mark is the decimal one",
      witness,
      remedy: "--decimal settles it",
    };
  }
  if (numbers.looksLikeCodes) return { kind: "text", why: "digits written like codes", witness };
  return { kind: "number", numbers, why: "only numbers", witness };
}

function temporalContent(profile: ColumnProfile, reading: Reading): Content {
  const { dates, datetimes, times, terseTimes, fractionDigits, onlyDayFirst, onlyMonthFirst, eitherOrder } =
    profile.temporals;
  const witness = profile.longest;
  if (times > 0) {
    if (dates + datetimes > 0) return { kind: "text", why: "times and dates together", witness };
    if (terseTimes === times) return { kind: "text", why: "could be times, scores or durations", witness };
    if (profile.temporals.offsetTimes > 0) return { kind: "text", why: "times with offsets but no dates", witness };
    return { kind: "time", fractionDigits, why: "only times of day", witness };
  }
  const { dateOrder } = reading;
  const unread =
    dateOrder === "dmy"
      ? onlyMonthFirst
      : dateOrder === "mdy"
        ? onlyDayFirst
        : onlyDayFirst + onlyMonthFirst + eitherOrder;
  if (unread > 0) {
    return {
      kind: "text",
      why: "no one order of day and month is settled",
      witness,
      remedy: "--date-order settles it",
    };
  }
  if (profile.temporals.leavesCalendar) return { kind: "text", why: "an instant outside the years 1 to 9999", witness };
  const kind = datetimes > 0 ? "datetime" : "date";
  return { kind, fractionDigits, ...dayRange(profile, reading), why: "only dates", witness };
}

function dayRange(
  { temporals: { days } }: ColumnProfile,
  { dateOrder = "ymd" }: Reading,
): { firstDay: number; lastDay: number } {
  return {
    firstDay: Math.min(days.ymd.first, days[dateOrder].first),
    lastDay: Math.max(days.ymd.last, days[dateOrder].last),
  };
}
