import type { ColumnType } from "../values/column-type.js";
import type { Table, TableColumn } from "./table.js";

/**
 * What differs in a way that could change rows which were checked against `before`, or how they are written.
 * Added columns and wider types do not, so that loaders may run beside another's --evolve.
 */
export function harmfulChange(before: Table, now: Table, byPosition: boolean): string | undefined {
  if (before.engine !== now.engine) return `its engine is now ${now.engine ?? "none"}`;
  if (keysOf(before) !== keysOf(now)) return "its unique keys changed";
  const current = new Map(now.columns.map((column) => [column.name, column]));
  for (const column of before.columns) {
    const change = columnChange(column, current.get(column.name));
    if (change) return `column ${column.name} ${change}`;
  }
  const isMoved = byPosition && now.columns.some(({ name }, index) => name !== before.columns[index]?.name);
  return isMoved ? "columns were added or moved" : undefined;
}

function keysOf({ uniqueKeys }: Table): string {
  return JSON.stringify(uniqueKeys.map((key) => JSON.stringify(key)).sort());
}

function columnChange(before: TableColumn, now: TableColumn | undefined): string | undefined {
  if (!now) return "is gone";
  if (before.record && JSON.stringify(before.record) !== JSON.stringify(now.record ?? before.record))
    return "now has another source name";
  const isSameType = before.sqlType === now.sqlType && JSON.stringify(before.type) === JSON.stringify(now.type);
  if (!isSameType && !holdsAllOf(now.type, before.type)) return `was ${before.sqlType} and is now ${now.sqlType}`;
  if (before.collation !== now.collation) return `now has the collation ${now.collation}`;
  if (before.nullable && !now.nullable) return "is now NOT NULL";
  if (before.generated !== now.generated) return `is ${now.generated ? "now" : "no longer"} generated`;
  if (before.autoIncrement !== now.autoIncrement) return `is ${now.autoIncrement ? "now" : "no longer"} AUTO_INCREMENT`;
  if (before.defaultSql === undefined && now.defaultSql !== undefined) return "now has a default";
  return undefined;
}

/** Whether each value that was encoded for `narrow` is stored in `wide` as the same value. */
function holdsAllOf(wide: ColumnType, narrow: ColumnType): boolean {
  if (wide.kind === "integer" && narrow.kind === "integer")
    return wide.unsigned === narrow.unsigned ? wide.bits >= narrow.bits : narrow.unsigned && wide.bits > narrow.bits;
  if (wide.kind === "decimal" && narrow.kind === "integer")
    return (
      !wide.unsigned &&
      wide.precision - wide.scale >= String(2n ** BigInt(narrow.bits - Number(!narrow.unsigned))).length
    );
  if (wide.kind === "decimal" && narrow.kind === "decimal") {
    const keepsSign = !wide.unsigned || narrow.unsigned;
    return keepsSign && wide.scale >= narrow.scale && wide.precision - wide.scale >= narrow.precision - narrow.scale;
  }
  if (wide.kind === "text" && narrow.kind === "text") {
    if (wide.padded) return narrow.padded && wide.maxChars! >= narrow.maxChars!;
    if (wide.maxChars !== undefined) return wide.maxChars >= (narrow.maxChars ?? narrow.maxBytes!);
    return wide.maxBytes! >= (narrow.maxBytes ?? 4 * narrow.maxChars!);
  }
  if (wide.kind === "binary" && narrow.kind === "binary") return !wide.padded && wide.maxBytes >= narrow.maxBytes;
  if (wide.kind === "datetime" && narrow.kind === "date") return true;
  return wide.kind === narrow.kind && "fraction" in wide && "fraction" in narrow && wide.fraction >= narrow.fraction;
}
