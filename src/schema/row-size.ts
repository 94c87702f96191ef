import { type ColumnType, parseColumnType } from "../values/column-type.js";
import { largeObject, type Sizing } from "./choose-type.js";
import type { PlannedColumn } from "./planned.js";

const SERVER_ROW_BYTES = 65_535;
/** InnoDB can move a value off its page only if the column may pass 255 bytes. */
const SHORTEST_MOVABLE_VARCHAR = 64;
const OFF_PAGE_POINTER_BYTES = 22;
const LARGE_OBJECT_ROW_BYTES = 12;

/** Changes the types of `adjustable` text columns until the row fits the page and the server's limit. */
export function fitRowLimits(columns: PlannedColumn[], adjustable: PlannedColumn[], sizing: Sizing): void {
  const varchars = adjustable
    .map((column) => ({ column, length: varcharLength(column) }))
    .filter(({ length }) => length > 0)
    .sort((a, b) => b.length - a.length);
  const shrink = (
    limit: number,
    cost: (type: ColumnType) => number,
    retype: (column: PlannedColumn) => string,
  ): void => {
    const bytesOf = (sqlType: string): number => cost(parseColumnType(sqlType));
    let total = columns.reduce((sum, { sqlType }) => sum + bytesOf(sqlType), Math.ceil(columns.length / 8));
    for (const { column } of varchars) {
      if (total <= limit) return;
      const sqlType = retype(column);
      const saved = bytesOf(column.sqlType) - bytesOf(sqlType);
      if (saved <= 0) continue;
      total -= saved;
      column.sqlType = sqlType;
    }
  };
  shrink(sizing.dialect.pageRowBytes, pageBytes, () => `VARCHAR(${SHORTEST_MOVABLE_VARCHAR})`);
  shrink(
    SERVER_ROW_BYTES,
    rowBytes,
    ({ surveyed }) => `VARCHAR(${Math.max(SHORTEST_MOVABLE_VARCHAR, 2 * surveyed.profile.maxCharacters)})`,
  );
  shrink(SERVER_ROW_BYTES, rowBytes, ({ surveyed }) => largeObject("TEXT", surveyed.profile.maxBytes, sizing.tight));
}

function varcharLength({ sqlType }: PlannedColumn): number {
  const type = parseColumnType(sqlType);
  return type.kind === "text" ? (type.maxChars ?? 0) : 0;
}

/** Never less than the server counts. */
function rowBytes(type: ColumnType): number {
  switch (type.kind) {
    case "integer":
    case "float":
      return type.bits / 8;
    case "decimal":
      return Math.ceil(type.precision / 2) + 1;
    case "text":
      return type.maxChars === undefined ? LARGE_OBJECT_ROW_BYTES : 4 * type.maxChars + 2;
    case "binary":
      return type.maxBytes < SERVER_ROW_BYTES ? type.maxBytes + 2 : LARGE_OBJECT_ROW_BYTES;
    default:
      return LARGE_OBJECT_ROW_BYTES;
  }
}

function pageBytes(type: ColumnType): number {
  const isLargeObject = type.kind === "json" || ("maxBytes" in type && (type.maxBytes ?? 0) > 255);
  return isLargeObject || rowBytes(type) > 257 ? OFF_PAGE_POINTER_BYTES : rowBytes(type);
}
