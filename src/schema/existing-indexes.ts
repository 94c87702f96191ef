import { usageError } from "../base/errors.js";
import { addIndexesSql } from "./ddl.js";
import type { Dialect } from "./dialect.js";
import { requireIndexes } from "./index-plan.js";
import { displayTable } from "./sql-text.js";
import { findTableColumns, type Table } from "./table.js";

/** A table that exists is never given an index; but the command that made it must work again tomorrow. */
export function requireExistingIndexes(
  table: Table,
  dialect: Dialect,
  wanted: readonly (readonly string[])[] = [],
): void {
  requireIndexes(dialect, wanted.length);
  const missing = wanted
    .map((names) => findTableColumns(table, names, "--index").map(({ name }) => name))
    .filter((names) => !table.indexes.some(({ parts }) => names.every((name, at) => parts[at]?.column === name)));
  if (missing.length === 0) return;
  throw usageError(
    `--index is for a new table, and ${displayTable(table.name)} exists without an index on ${missing[0]!.join(", ")}`,
    `Leave out --index, or first run: ${addIndexesSql(table.name, { indexes: missing })}`,
  );
}
