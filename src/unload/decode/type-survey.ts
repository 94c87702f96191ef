import { shorten } from "../../base/errors.js";
import { cellText, type DeclaredType, type Frame, Tag } from "../../frame/frame.js";
import { COLON, MINUS, readPair, ZERO } from "../../values/ascii.js";
import { isRealDate } from "../../values/temporal.js";
import { isStrictJson } from "../encode/json-encoder.js";
import type { ResultColumn } from "../query/result-column.js";

const MOST_DECIMAL_DIGITS = 38;
const TEXT: DeclaredType = { kind: "text" };

type Fits = (bytes: Buffer, start: number, end: number) => boolean;

interface Choice {
  type: DeclaredType;
  /** Present until a value fails it, and the column takes `fallback`. */
  fits?: Fits;
  fallback?: DeclaredType;
}

/**
 * Chooses portable types that hold every value. MariaDB's own allow more: zero dates, times of 838 hours,
 * 65 digits, 5 in a BOOLEAN. A column with such a value falls back to a type that holds it.
 */
export class TypeSurvey {
  readonly #choices: Choice[];
  /** One line for each column that fell back, naming the value that made it. */
  readonly fallbacks: string[] = [];

  constructor(columns: readonly ResultColumn[], { booleans }: { booleans: boolean }) {
    this.#choices = columns.map(({ type, flag }) =>
      flag && booleans ? { type: { kind: "boolean" }, fits: isZeroOrOne, fallback: type } : firstChoice(type),
    );
  }

  get types(): DeclaredType[] {
    return this.#choices.map(({ type }) => type);
  }

  observe(frame: Frame): void {
    const { bytes, starts, ends, tags, columns } = frame;
    this.#choices.forEach(({ type, fits, fallback = TEXT }, column) => {
      for (let row = 0, cell = column; fits && row < frame.rows; row++, cell += columns.length) {
        if (tags[cell] === Tag.Null || fits(bytes, starts[cell]!, ends[cell]!)) continue;
        const value = JSON.stringify(shorten(cellText(frame, row, column) ?? ""));
        this.fallbacks.push(
          `column ${columns[column]!.name} is typed as ${fallback.kind}, not ${type.kind}, ` +
            `to hold ${value} in row ${frame.places[row]}`,
        );
        this.#choices[column] = { type: fallback };
        return;
      }
    });
  }
}

function firstChoice(type: DeclaredType): Choice {
  switch (type.kind) {
    case "date":
    case "datetime":
      return { type, fits: isCalendarDate };
    case "time":
      return { type, fits: isTimeOfDay };
    case "json":
      return { type, fits: isStrictJson };
    case "decimal":
      if (type.precision <= MOST_DECIMAL_DIGITS) return { type };
      return { type: { ...type, precision: MOST_DECIMAL_DIGITS }, fits: hasFewDigits };
    default:
      return { type };
  }
}

const isZeroOrOne: Fits = (bytes, start, end) => end - start === 1 && bytes[start]! - ZERO <= 1;

const isTimeOfDay: Fits = (bytes, start) => bytes[start + 2] === COLON && readPair(bytes, start) < 24;

const hasFewDigits: Fits = (bytes, start, end) => {
  if (bytes[start] === MINUS) start++;
  if (bytes[start] === ZERO) start++;
  return end - start - (bytes.subarray(start, end).includes(".") ? 1 : 0) <= MOST_DECIMAL_DIGITS;
};

const isCalendarDate: Fits = (bytes, start) => {
  const year = readPair(bytes, start) * 100 + readPair(bytes, start + 2);
  return isRealDate(year, readPair(bytes, start + 5), readPair(bytes, start + 8));
};
