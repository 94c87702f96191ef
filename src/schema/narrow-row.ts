import { CsExportError } from "../base/errors.js";
import { parseColumnType } from "../values/column-type.js";
import { chooseType, integerType, type Sizing } from "./choose-type.js";
import type { PlannedColumn } from "./planned.js";

/** What `pageRowBytes` keeps in reserve, less the least that a row's header takes. */
const SPARE_PAGE_BYTES = 108;
/** The bytes that the server packs 0 to 8 decimal digits into; nine take four. */
const DIGIT_BYTES = [0, 1, 1, 2, 2, 3, 3, 4, 4];

/**
 * Numbers and dates cannot leave InnoDB's page, and some 980 roomy ones outgrow it. Those that are `adjustable` then
 * become INT, and if need be the tightest that holds them. Throws where even so the rows cannot fit.
 */
export function narrowToPage(
  columns: readonly PlannedColumn[],
  adjustable: readonly PlannedColumn[],
  rows: number,
  sizing: Sizing,
): void {
  const { pageRowBytes } = sizing.dialect;
  const total = (bytesOf: (column: PlannedColumn) => number): number =>
    columns.reduce(
      (sum, column) => sum + bytesOf(column),
      Math.ceil(columns.filter(({ nullable }) => nullable).length / 8),
    );
  const fits = (): boolean =>
    total(({ sqlType, surveyed }) => fixedBytes(sqlType) ?? Math.min(surveyed.profile.maxBytes, 40) + 1) <=
    pageRowBytes;
  const asInt = ({ surveyed: { content } }: PlannedColumn, sqlType: string): string | undefined =>
    sqlType === "BIGINT" && content.kind === "number"
      ? integerType(content.numbers.integerRange, 32, sizing)
      : undefined;
  const tightest = ({ surveyed }: PlannedColumn): string | undefined =>
    chooseType(surveyed, { ...sizing, tight: true });
  for (const retype of [asInt, tightest]) {
    if (fits()) return;
    for (const column of adjustable) {
      const sqlType = fixedBytes(column.sqlType) && retype(column, column.sqlType);
      if (!sqlType || (fixedBytes(sqlType) ?? Infinity) >= fixedBytes(column.sqlType)!) continue;
      column.sqlType = sqlType;
      column.why += "; narrowed, so that the row fits InnoDB's page";
    }
  }
  // A NULL takes no room, so only the average row is sure to be this long.
  const average = total(
    ({ sqlType, surveyed: { profile } }) => ((fixedBytes(sqlType) ?? 1) * profile.cells) / Math.max(1, rows),
  );
  if (average <= pageRowBytes + SPARE_PAGE_BYTES) return;
  throw new CsExportError(
    "ENGINE_UNSUPPORTED",
    `a row takes ${Math.ceil(average)} bytes, and InnoDB's page holds about ${pageRowBytes}`,
    {
      hint: "Load fewer columns with --columns or --exclude, or choose another --engine.",
    },
  );
}

/** Undefined for a type whose size depends on the value. */
function fixedBytes(sqlType: string): number | undefined {
  const type = parseColumnType(sqlType);
  const packed = (digits: number): number => 4 * Math.floor(digits / 9) + DIGIT_BYTES[digits % 9]!;
  switch (type.kind) {
    case "integer":
    case "float":
      return type.bits / 8;
    case "decimal":
      return packed(type.precision - type.scale) + packed(type.scale);
    case "date":
      return 3;
    case "time":
    case "timestamp":
    case "datetime":
      return { time: 3, timestamp: 4, datetime: 5 }[type.kind] + Math.ceil(type.fraction / 2);
    default:
      return undefined;
  }
}
