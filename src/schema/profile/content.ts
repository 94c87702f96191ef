import type { DeclaredType } from "../../frame/frame.js";
import type { Reading } from "../../values/reading.js";
import { type ColumnProfile, Kind, type Witness } from "./column-profile.js";
import type { NumberStats } from "./number-stats.js";

/** What a column holds, under its reading. `why` and `witness` tell the user what decided it. */
export type Content = { why: string; witness?: Witness } & (
  | { kind: "nothing" | "boolean" | "json" | "binary" }
  | { kind: "text"; unsettledBy?: "--decimal" | "--date-order" }
  | { kind: "number"; numbers: NumberStats }
  | { kind: "date" | "datetime"; fractionDigits: number; firstDay: number; lastDay: number }
  | { kind: "time"; fractionDigits: number }
);

const VALUE_KINDS = [Kind.Number, Kind.Temporal, Kind.Boolean, Kind.Json, Kind.Binary, Kind.Text];

export function contentOf(profile: ColumnProfile, reading: Reading, declared: DeclaredType | undefined): Content {
  if (declared) return declaredContent(profile, reading, declared);
  const kinds = VALUE_KINDS.filter((kind) => profile.counts[kind]! > 0);
  const witnesses = kinds.map((kind) => profile.firstOfKind[kind]!);
  const [kind] = kinds;
  if (kind === undefined) return { kind: "nothing", why: "no values" };
  if (kinds.includes(Kind.Binary)) return { kind: "binary", why: "binary values", witness: profile.longest };
  if (kinds.length > 1) {
    const [, second] = witnesses.sort((a, b) => a.source - b.source || a.place - b.place);
    return { kind: "text", why: "values of several kinds", witness: profile.firstOfKind[Kind.Text] ?? second };
  }
  if (kind === Kind.Number) return numberContent(profile, reading);
  if (kind === Kind.Temporal) return temporalContent(profile, reading);
  if (kind === Kind.Boolean) return { kind: "boolean", why: "only true and false" };
  if (kind === Kind.Json && profile.counts[Kind.Missing] === 0) return { kind: "json", why: "nested values" };
  return { kind: "text", why: "text", witness: profile.longest };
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
    return { kind: "text", why: "nothing settles which mark is the decimal one", witness, unsettledBy: "--decimal" };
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
    return { kind: "text", why: "no one order of day and month is settled", witness, unsettledBy: "--date-order" };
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
