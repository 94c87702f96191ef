import { usageError } from "../base/errors.js";
import type { Source } from "../frame/source.js";
import type { TableName } from "../schema/table.js";

export const DEFAULT_TABLE = "spark_export";

export interface TableAddress {
  /** By default the connection's. */
  database?: string;
  /** `name` or `database.name`; in backticks where a name holds a dot. */
  table: string;
}

const NAME = "(`(?:[^`]|``)+`|[^.`]+)";
const QUALIFIED = new RegExp(`^(?:${NAME}\\.)?${NAME}$`, "s");

/** @internal */
export function splitTableName({ database, table }: TableAddress): TableAddress {
  if (table === "" || database === "") throw usageError("a table's or database's name cannot be empty");
  const [, qualifier, name] = QUALIFIED.exec(table) ?? [];
  const unquote = (text: string): string => (text.startsWith("`") ? text.slice(1, -1).replaceAll("``", "`") : text);
  return name === undefined
    ? { database, table }
    : { database: qualifier ? unquote(qualifier) : database, table: unquote(name) };
}

/** @internal The stated table, or else the one named after the input. */
export function tableFor({ database, table }: Partial<TableAddress>, sources: readonly Source[]): TableAddress {
  return table === undefined
    ? { database, table: sources[0]?.stem || DEFAULT_TABLE }
    : splitTableName({ database, table });
}

/** @internal */
export function withDatabase({ database, table }: TableAddress, fallback: string | undefined): TableName {
  database ??= fallback;
  if (database === undefined)
    throw usageError("no database is named", "Give --db, or --table DB.TABLE, or a URL that ends in the database.");
  return { database, table };
}
