import { usageError } from "../../base/errors.js";

/** What a piece of a pattern reads. Those up to `Second` are numbers. */
export const Part = {
  Year: 0,
  ShortYear: 1,
  Month: 2,
  Day: 3,
  DayOfYear: 4,
  Hour: 5,
  ClockHour: 6,
  Minute: 7,
  Second: 8,
  Fraction: 9,
  MonthName: 10,
  Weekday: 11,
  HalfDay: 12,
  Offset: 13,
  Spaces: 14,
  Literal: 15,
} as const;
export type Part = (typeof Part)[keyof typeof Part];

export interface Piece {
  readonly part: Part;
  /** Of a number: how many digits it may have. */
  fewest: number;
  readonly most: number;
  /** Of a literal: its byte, in lower case. */
  readonly byte: number;
}

const DIRECTIVES: Record<string, readonly [part: Part, fewest?: number, most?: number]> = {
  Y: [Part.Year, 4, 4],
  y: [Part.ShortYear, 2, 2],
  m: [Part.Month, 1, 2],
  d: [Part.Day, 1, 2],
  j: [Part.DayOfYear, 1, 3],
  H: [Part.Hour, 1, 2],
  I: [Part.ClockHour, 1, 2],
  M: [Part.Minute, 1, 2],
  S: [Part.Second, 1, 2],
  f: [Part.Fraction],
  b: [Part.MonthName],
  a: [Part.Weekday],
  p: [Part.HalfDay],
  z: [Part.Offset],
};

const SYNONYMS: Record<string, string> = {
  F: "%Y-%m-%d", D: "%m/%d/%y", T: "%H:%M:%S", R: "%H:%M", r: "%I:%M:%S %p",
  e: "%d", k: "%H", l: "%I", B: "%b", h: "%b", A: "%a", P: "%p", Z: "%z", n: " ", t: " ",
}; // prettier-ignore

/** The pieces of a strptime pattern. Throws USAGE unless they make a date, a time or both. */
export function compilePattern(pattern: string): Piece[] {
  const refuse = (reason: string, hint?: string): Error => usageError(`the --parse pattern ${pattern} ${reason}`, hint);
  const expanded = pattern.replace(/%[-_0:]?(.)/gs, (_, letter: string) => SYNONYMS[letter] ?? `%${letter}`).trim();
  const pieces = Array.from(expanded.matchAll(/%(.?)|(\s+)|./gsu)).flatMap(([text, letter, spaces]): Piece[] => {
    if (spaces) return [{ part: Part.Spaces, fewest: 0, most: 0, byte: 0 }];
    if (letter === undefined || letter === "%")
      return [...Buffer.from(letter ?? text)].map((byte) => ({
        part: Part.Literal,
        fewest: 0,
        most: 0,
        byte: lowerCase(byte),
      }));
    const [part, fewest = 0, most = 0] = DIRECTIVES[letter] ?? [];
    if (part !== undefined) return [{ part, fewest, most, byte: 0 }];
    const known = [...Object.keys(DIRECTIVES), ...Object.keys(SYNONYMS)].map((each) => `%${each}`).join(" ");
    throw refuse(
      `has the unknown directive ${text}`,
      letter === "s" ? "Use the form epoch." : `It may have ${known} %%.`,
    );
  });
  // Between numbers that touch, only their full widths say where one ends.
  const isDigits = (piece: Piece | undefined): boolean => piece !== undefined && piece.part <= Part.Fraction;
  pieces.forEach((piece, index) => {
    if (isDigits(pieces[index - 1]) || isDigits(pieces[index + 1])) piece.fewest = piece.most;
  });
  const flaw = flawOf(pieces);
  if (flaw) throw refuse(flaw);
  return pieces;
}

export function countParts(pieces: readonly Piece[], ...parts: Part[]): number {
  return pieces.filter(({ part }) => parts.includes(part)).length;
}

export function lowerCase(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
}

function flawOf(pieces: readonly Piece[]): string | undefined {
  const count = (...parts: Part[]): number => countParts(pieces, ...parts);
  const date = [
    count(Part.Year, Part.ShortYear),
    count(Part.Month, Part.MonthName, Part.DayOfYear),
    count(Part.Day, Part.DayOfYear),
  ];
  const time = [count(Part.Hour, Part.ClockHour), count(Part.Minute), count(Part.Second), count(Part.Fraction)];
  const hasGap = (counts: number[]): boolean => counts.some((each, index) => index > 0 && each > counts[index - 1]!);
  if ([...date, ...time, count(Part.Offset), count(Part.HalfDay)].some((each) => each > 1))
    return "reads the same field twice";
  if (hasGap(date) || count(Part.Weekday) > date[2]!) return "lacks the year, the month or the day";
  if (hasGap(time) || count(Part.Offset) > time[0]!) return "lacks the hour, the minute or the second";
  if (date[0]! > date[2]! && time[0]! > 0) return "has a time, but no day";
  if (count(Part.ClockHour) !== count(Part.HalfDay)) return "needs %I and %p together, or else %H";
  return date[0]! + time[0]! === 0 ? "reads no date or time" : undefined;
}
