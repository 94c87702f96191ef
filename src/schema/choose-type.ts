import type { DeclaredType } from "../frame/frame.js";
import { integerRange, type IntegerShape } from "../values/limits.js";
import { SMALLEST_NORMAL } from "../values/number.js";
import type { Dialect } from "./dialect.js";
import type { ColumnProfile } from "./profile/column-profile.js";
import type { NumberStats } from "./profile/number-stats.js";
import type { SurveyedColumn } from "./survey.js";

export interface Sizing {
  dialect: Dialect;
  /** The smallest type that fits, in place of one with room for tomorrow's file. */
  tight: boolean;
}

const INTEGER_NAMES = { 8: "TINYINT", 16: "SMALLINT", 24: "MEDIUMINT", 32: "INT", 64: "BIGINT" } as const;
const LARGE_OBJECTS = [
  ["", 65_535],
  ["MEDIUM", 16_777_215],
  ["LONG", Infinity],
] as const;
const ROOMY_VARCHARS = [255, 1000, 2000];
/** Up to here a DECIMAL takes 8 bytes in ColumnStore, and 16 beyond. */
const NARROW_DECIMAL_DIGITS = 18;
const SPARE_WHOLE_DIGITS = 4;
const SHORTEST_VARCHAR_WITH_NUL = 20;

/** The SQL type for what a column holds; undefined where the engine has none but text. */
export function chooseType({ content, declared, profile }: SurveyedColumn, sizing: Sizing): string | undefined {
  const { dialect, tight } = sizing;
  switch (content.kind) {
    case "nothing":
    case "text":
      return undefined;
    case "boolean":
      return "TINYINT(1)";
    case "number":
      return declared ? declaredNumberType(declared, content.numbers, sizing) : numberType(content.numbers, sizing);
    case "json":
      if (profile.hasLongJsonNumber && !dialect.limits.exactJsonNumbers) return undefined;
      return dialect.hasJson && !profile.hasDeepJson ? "JSON" : undefined;
    case "binary":
      if (tight && dialect.hasVarbinary && profile.maxBytes <= 255)
        return `VARBINARY(${Math.max(1, profile.maxBytes)})`;
      return largeObject("BLOB", profile.maxBytes, tight);
    case "time":
      return withFraction("TIME", content.fractionDigits, declared, sizing);
    case "date":
    case "datetime":
      if (content.firstDay < dialect.limits.earliestYear * 10_000) return undefined;
      return content.kind === "date" ? "DATE" : withFraction("DATETIME", content.fractionDigits, declared, sizing);
  }
}

export function textType(profile: ColumnProfile, sizing: Sizing): string {
  const { dialect, tight } = sizing;
  const shortest = shortestVarchar(profile, dialect);
  const length = tight ? shortest : ROOMY_VARCHARS.find((roomy) => roomy >= 2 * shortest);
  return length !== undefined && length <= dialect.longestVarchar
    ? `VARCHAR(${length})`
    : largeObject("TEXT", profile.maxBytes, tight);
}

export function shortestVarchar(profile: ColumnProfile, { limits }: Dialect): number {
  const cutAtNul = profile.hasShortTextWithNul && 4 * profile.maxCharacters <= limits.cutsAtNulUpToBytes;
  return cutAtNul ? SHORTEST_VARCHAR_WITH_NUL : Math.max(1, profile.maxCharacters);
}

export function largeObject(family: "TEXT" | "BLOB", bytes: number, tight: boolean): string {
  const [size] = LARGE_OBJECTS.find(([, limit]) => limit >= (tight ? bytes : 2 * bytes))!;
  return size + family;
}

function numberType(numbers: NumberStats, sizing: Sizing): string | undefined {
  if (numbers.hasExponent && numbers.heldByDouble) return floatType("DOUBLE", numbers, sizing);
  const isInteger = numbers.writtenScale === 0 && numbers.scale === 0 && numbers.wholeDigits <= 20;
  const integer = isInteger ? integerType(numbers.integerRange, sizing.tight ? 8 : 64, sizing) : undefined;
  return integer ?? decimalType(numbers, sizing);
}

/** The first signed type of at least `fewestBits` that holds the range; BIGINT UNSIGNED only where space counts. */
export function integerType(range: readonly [bigint, bigint], fewestBits: number, sizing: Sizing): string | undefined {
  const { dialect, tight } = sizing;
  const shapes = dialect.integerBits.filter((bits) => bits >= fewestBits).map((bits) => ({ bits, unsigned: false }));
  const shape = [...shapes, ...(tight ? [{ bits: 64, unsigned: true } as const] : [])].find((candidate) =>
    holds(candidate, range, dialect),
  );
  return shape && integerName(shape);
}

export function decimalType(
  numbers: Pick<NumberStats, "wholeDigits" | "scale" | "writtenScale">,
  { dialect, tight }: Sizing,
): string | undefined {
  const { wholeDigits } = numbers;
  const largestScale = Math.min(dialect.decimalScale, dialect.decimalDigits - wholeDigits);
  if (numbers.scale > largestScale) return undefined;
  const written = Math.min(largestScale, Math.max(numbers.scale, numbers.writtenScale));
  // One whole digit even for 0.5: ColumnStore's fast pipe garbles a DECIMAL that has none.
  if (tight) return `DECIMAL(${Math.min(dialect.decimalDigits, Math.max(1, wholeDigits) + written)},${written})`;
  const wanted = written === 0 ? 0 : Math.max(4, written + 2);
  const scale = Math.max(
    written,
    Math.min(wanted, dialect.decimalScale, dialect.decimalDigits - wholeDigits - SPARE_WHOLE_DIGITS),
  );
  const isNarrow = wholeDigits + SPARE_WHOLE_DIGITS + scale <= NARROW_DECIMAL_DIGITS;
  return `DECIMAL(${isNarrow ? NARROW_DECIMAL_DIGITS : dialect.decimalDigits},${scale})`;
}

export function withFraction(
  name: string,
  digits: number,
  declared: DeclaredType | undefined,
  { dialect, tight }: Sizing,
): string {
  if (digits === 0 && (tight || !declared)) return name;
  return `${name}(${tight && dialect.limits.partialFractions ? digits : 6})`;
}

function declaredNumberType(declared: DeclaredType, numbers: NumberStats, sizing: Sizing): string | undefined {
  const { dialect, tight } = sizing;
  if (declared.kind === "integer") {
    const range = numbers.integerRange;
    if (!tight && holds(declared, range, dialect)) return integerName(declared);
    return integerType(range, tight ? 8 : 2 * declared.bits, sizing) ?? decimalType(numbers, sizing);
  }
  if (declared.kind === "decimal") {
    const { precision, scale } = declared;
    const fits = precision <= dialect.decimalDigits && scale <= dialect.decimalScale;
    return fits && !tight ? `DECIMAL(${precision},${scale})` : decimalType(numbers, sizing);
  }
  const tooSmallForFloat = !dialect.limits.subnormals && numbers.smallestMagnitude < SMALLEST_NORMAL[32];
  return floatType(declared.kind === "float" && !tooSmallForFloat ? "FLOAT" : "DOUBLE", numbers, sizing);
}

function floatType(name: string, numbers: NumberStats, { dialect }: Sizing): string | undefined {
  return numbers.hasSubnormal && !dialect.limits.subnormals ? undefined : name;
}

function holds(shape: IntegerShape, [min, max]: readonly [bigint, bigint], dialect: Dialect): boolean {
  const [lowest, highest] = integerRange(shape, dialect.limits);
  return lowest <= min && max <= highest;
}

function integerName({ bits, unsigned }: IntegerShape): string {
  return INTEGER_NAMES[bits] + (unsigned ? " UNSIGNED" : "");
}
