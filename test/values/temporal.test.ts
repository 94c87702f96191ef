import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Tag } from "../../src/frame/frame.js";
import { parseColumnType } from "../../src/values/column-type.js";
import { encoderFor } from "../../src/values/encoders/encoder-for.js";
import { NO_LIMITS } from "../../src/values/limits.js";
import { isRealDate } from "../../src/values/temporal.js";
import { parseTimeZone } from "../../src/values/time-zone.js";

const RUNS = { seed: 12, numRuns: 500 };
const instants = fc
  .date({ min: new Date("1000-01-02"), max: new Date("9999-12-30"), noInvalidDate: true })
  .map((date) => new Date(Math.floor(date.getTime() / 1000) * 1000));
const asSql = (date: Date) => date.toISOString().slice(0, 19).replace("T", " ");

function encode(text: string, sqlType = "DATETIME(6)", { dateOrder = undefined, zone = "UTC" } = {}) {
  const setting = { sqlType, limits: NO_LIMITS, reading: { dateOrder }, zone: parseTimeZone(zone), note() {} };
  const encoder = encoderFor(parseColumnType(sqlType), setting);
  const [bytes, out] = [Buffer.from(`7${text}7`), Buffer.alloc(400)];
  const end = encoder.encode(bytes, 1, bytes.length - 1, Tag.Untyped, out, 0);
  return end < 0 ? `refused: ${encoder.refusal.reason}` : out.toString("latin1", 0, end);
}

describe("dates and times", () => {
  it("reads what Date and Intl write", () => {
    const formats = [
      ["en-US", "mdy", { dateStyle: "long", timeStyle: "medium" }],
      ["en-US", "mdy", { dateStyle: "medium", timeStyle: "medium" }],
      ["en-GB", "dmy", { dateStyle: "medium", timeStyle: "medium" }],
    ] as const;
    const formatters = formats.map(
      ([locale, , style]) => new Intl.DateTimeFormat(locale, { ...style, timeZone: "UTC" }),
    );
    fc.assert(
      fc.property(instants, (date) => {
        const texts = [date.toISOString(), date.toUTCString(), ...formatters.map((format) => format.format(date))];
        for (const text of texts) expect(encode(text), text).toBe(asSql(date));
        for (const [locale, dateOrder] of [
          ["en-US", "mdy"],
          ["en-GB", "dmy"],
          ["de-DE", "dmy"],
        ]) {
          expect(encode(date.toLocaleString(locale, { timeZone: "UTC" }), "DATETIME", { dateOrder })).toBe(asSql(date));
        }
      }),
      { ...RUNS, numRuns: 200 },
    );
  });

  it("converts any offset as Date does", () => {
    fc.assert(
      fc.property(instants, fc.stringMatching(/^[+-](0\d|1[0-3]):[0-5]\d$/), (date, offset) => {
        const text = date.toISOString().replace("Z", offset);
        expect(encode(text)).toBe(asSql(new Date(text)));
      }),
      RUNS,
    );
  });

  it("converts to a named zone as Intl does", () => {
    const recent = fc.integer({ min: 0, max: 2 ** 31 }).map((seconds) => new Date(1000 * seconds));
    fc.assert(
      fc.property(recent, fc.constantFrom("Europe/Berlin", "America/St_Johns", "Australia/Lord_Howe"), (date, zone) => {
        expect(encode(date.toISOString(), "DATETIME", { zone })).toBe(date.toLocaleString("sv-SE", { timeZone: zone }));
      }),
      { ...RUNS, numRuns: 100 },
    );
  });

  it("knows the calendar as Date does", () => {
    fc.assert(
      fc.property(
        fc.integer({ min: 1600, max: 2400 }),
        fc.nat(13),
        fc.integer({ min: 27, max: 32 }),
        (year, month, day) => {
          const date = new Date(Date.UTC(year, month - 1, day));
          expect(isRealDate(year, month, day)).toBe(date.getUTCMonth() === month - 1 && date.getUTCDate() === day);
        },
      ),
      RUNS,
    );
  });

  it.each([
    ["2024-01-31 10:00:00.5", "DATETIME(6)", "2024-01-31 10:00:00.500000"],
    ["2024-01-31T10:00:00.1234569", "DATETIME(6)", "2024-01-31 10:00:00.123456"],
    ["31-JAN-2024", "DATE", "2024-01-31"],
    ["31/Jan/2024:10:00:00 +0100", "DATETIME", "2024-01-31 09:00:00"],
    ["20240131", "DATE", "2024-01-31"],
    ["2024-01-31 00:00:00", "DATE", "2024-01-31"],
    ["12:30 AM", "TIME", "00:30:00"],
    ["-838:59:59", "TIME", "-838:59:59"],
  ])("reads %s into %s", (text, type, stored) => expect(encode(text, type)).toBe(stored));

  it.each([
    ["2023-02-29", "DATE", /no such day/],
    ["01/02/2024", "DATE", /day or month/],
    ["01/02/24", "DATE", /century/],
    ["2024-01-31 00:00:01", "DATE", /time would be lost/],
    ["2024-01-31 10:00:00.5", "DATETIME", /fraction/],
    ["2024-01-31 23:59:60", "DATETIME", /not a date/],
    ["1970-01-01 00:00:00", "TIMESTAMP", /outside/],
    ["13:00 PM", "TIME", /not a time/],
    ["09:00-17:00", "TIME", /not a time/],
  ])("refuses %s for %s", (text, type, reason) => expect(encode(text, type)).toMatch(reason));

  it("takes a TIMESTAMP without an offset in the stated zone, unless its clocks never showed it", () => {
    expect(encode("2024-07-01 12:00:00", "TIMESTAMP", { zone: "Europe/Berlin" })).toBe("2024-07-01 10:00:00");
    expect(encode("2024-03-31 02:30:00", "TIMESTAMP", { zone: "Europe/Berlin" })).toMatch(/skip this time/);
  });
});
