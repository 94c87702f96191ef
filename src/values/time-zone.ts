import { usageError } from "../base/errors.js";

const DAY_MS = 86_400_000;
const MOST_CACHED_DAYS = 100_000;

export interface WallClock {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
}

export interface TimeZone {
  readonly name: string;
  /** In milliseconds, where it never changes. */
  readonly fixedOffset: number | undefined;
  offsetAt(instant: number): number;
}

export const UTC: TimeZone = fixedZone("UTC", 0);

/** `UTC`, an offset such as `+02:00`, or an IANA name. */
export function parseTimeZone(name = "UTC"): TimeZone {
  if (/^(utc|z|gmt)$/i.test(name)) return UTC;
  if (/^[+-](0\d|1[0-4])(:?[0-5]\d)?$/.test(name)) return fixedZone(name, parseOffset(name));
  try {
    return namedZone(name, new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" }));
  } catch {
    throw usageError(`unknown time zone ${JSON.stringify(name)}`, "--timezone takes UTC, +02:00 or Europe/Berlin.");
  }
}

/** Rewrites a clock that is `offset` milliseconds ahead of UTC as the same instant in `zone`. */
export function convertToZone(clock: WallClock, offset: number, zone: TimeZone): void {
  if (offset === zone.fixedOffset) return;
  const instant = asUtcMilliseconds(clock) - offset;
  const date = new Date(instant + zone.offsetAt(instant));
  clock.year = date.getUTCFullYear();
  clock.month = date.getUTCMonth() + 1;
  clock.day = date.getUTCDate();
  clock.hour = date.getUTCHours();
  clock.minute = date.getUTCMinutes();
  clock.second = date.getUTCSeconds();
}

/** The zone's offset when its clocks show this; undefined where they skip that time or show it twice. */
export function offsetOfWallClock(clock: WallClock, zone: TimeZone): number | undefined {
  if (zone.fixedOffset !== undefined) return zone.fixedOffset;
  const wall = asUtcMilliseconds(clock);
  const nearby = new Set([zone.offsetAt(wall - DAY_MS), zone.offsetAt(wall + DAY_MS)]);
  const fitting = [...nearby].filter((offset) => zone.offsetAt(wall - offset) === offset);
  return fitting.length === 1 ? fitting[0] : undefined;
}

function asUtcMilliseconds({ year, month, day, hour, minute, second }: WallClock): number {
  // Date.UTC reads the years 0 to 99 as 19xx; the calendar repeats every 400 years, which are 146,097 days.
  return Date.UTC(year + 400, month - 1, day, hour, minute, second) - 146_097 * DAY_MS;
}

function fixedZone(name: string, offset: number): TimeZone {
  return { name, fixedOffset: offset, offsetAt: () => offset };
}

function namedZone(name: string, format: Intl.DateTimeFormat): TimeZone {
  const lookUp = (instant: number): number => parseOffset(format.format(instant).split("GMT")[1] ?? "");
  // Intl takes microseconds a call, so a day with one offset throughout is asked about once.
  const steadyDays = new Map<number, number | null>();
  return {
    name,
    fixedOffset: undefined,
    offsetAt(instant: number): number {
      const day = Math.floor(instant / DAY_MS);
      let steady = steadyDays.get(day);
      if (steady === undefined) {
        if (steadyDays.size >= MOST_CACHED_DAYS) steadyDays.clear();
        const atStart = lookUp(day * DAY_MS);
        steady = atStart === lookUp((day + 1) * DAY_MS - 1) ? atStart : null;
        steadyDays.set(day, steady);
      }
      return steady ?? lookUp(instant);
    },
  };
}

function parseOffset(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)?.map(Number) ?? [];
  return (text.startsWith("+") ? 1000 : -1000) * (hours * 3600 + minutes * 60 + seconds) || 0;
}
