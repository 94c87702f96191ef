import { isPlainName, type Table, type TableColumn } from "../../schema/table.js";
import type { Fragility } from "../../values/notes.js";

export const CPIMPORT_CHANGES: readonly Fragility[] = [
  "emptyStrings",
  "nullMarkerTexts",
  "nullsWithDefault",
  "foreignText",
];

/** What the server's own pipe to cpimport does. */
export const PIPE_CHANGES: readonly Fragility[] = [
  "emptyStrings",
  "nullMarkerTexts",
  "nullsWithDefault",
  "nulBytes",
  "separatorBytes",
  "longFloats",
  "longRows",
];

export function troubleForCpimport({ name, columns }: Table): string | undefined {
  if (!isPlainName(name)) return "cpimport is given only names of letters, digits and _";
  return firstTrouble(columns, columnTroubleForCpimport);
}

export function troubleForPipe({ name, columns }: Table): string | undefined {
  // The server cuts cpimport's command line into words, so the rows of `sales old` would be meant for `sales`.
  if (/\s/.test(name.database + name.table)) return "the fast pipe cannot reach a name with a space";
  return firstTrouble(columns, columnTroubleForPipe);
}

function firstTrouble(
  columns: readonly TableColumn[],
  troubleWith: (column: TableColumn) => string | undefined,
): string | undefined {
  const column = columns.find(troubleWith);
  return column && `${troubleWith(column)} (column ${column.name})`;
}

function columnTroubleForCpimport({ type, charset = "" }: TableColumn): string | undefined {
  if (/^(ucs2|utf16|utf32)/.test(charset)) return "cpimport writes its text as UTF-8";
  // The type's name has a space, which breaks the file that a rollback reads.
  const breaksRollback = type.kind === "integer" && type.bits === 24 && type.unsigned;
  return breaksRollback ? "cpimport cannot roll back a MEDIUMINT UNSIGNED" : undefined;
}

/** The pipe ends in cpimport too. */
function columnTroubleForPipe(column: TableColumn): string | undefined {
  const { type, nullable } = column;
  if (type.kind === "decimal" && type.precision === type.scale && type.precision <= 18) {
    return "the fast pipe garbles a DECIMAL that has no whole digits";
  }
  if (type.kind === "timestamp" && nullable) return "the fast pipe garbles the columns after a NULL TIMESTAMP";
  return columnTroubleForCpimport(column);
}
