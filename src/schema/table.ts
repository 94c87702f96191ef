import { CsExportError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import { reportGuess } from "../base/warnings.js";
import type { ColumnType } from "../values/column-type.js";
import { type Named, pairNames } from "./match-names.js";
import type { NameRecord } from "./name-record.js";
import { displayTable } from "./sql-text.js";

export interface TableName {
  database: string;
  table: string;
}

export interface TableColumn extends Named {
  /** As the server writes it, such as `varchar(20)`. */
  sqlType: string;
  type: ColumnType;
  nullable: boolean;
  /** The default as SQL; undefined where it is NULL or there is none. */
  defaultSql?: string;
  charset?: string;
  collation?: string;
  autoIncrement: boolean;
  generated: boolean;
  /** Left out of `SELECT *` and of an INSERT that names no columns. */
  invisible?: boolean;
  /** A BEFORE INSERT trigger is seen to set it, so the server may take a NULL for it even if it is NOT NULL. */
  filledByTrigger?: boolean;
}

export interface Index {
  /** `PRIMARY` for the primary key. */
  name: string;
  unique: boolean;
  /** As the server calls it: `BTREE`, `HASH`, `FULLTEXT`, `SPATIAL`. */
  kind: string;
  /** `column` is empty where the part is an expression. */
  parts: { column: string; prefix?: number; descending: boolean }[];
}

export interface Trigger {
  name: string;
  timing: "BEFORE" | "AFTER";
  event: "INSERT" | "UPDATE" | "DELETE";
  /** Null where the account may not read it. */
  body: string | null;
}

/** A table that exists, or one as it would be created. */
export interface Table {
  name: TableName;
  record?: NameRecord;
  /** Undefined for a view. */
  engine?: string;
  /** Whether ROLLBACK undoes writes to it. */
  transactional: boolean;
  columns: TableColumn[];
  primaryKey: string[];
  /** Every unique index, the primary key included. A part that takes only a prefix is written `name(10)`. */
  uniqueKeys: string[][];
  /** All that the optimizer may use, unique or not. A view shows none. */
  indexes: Index[];
  /** Undefined where the account might not see them, and for a view. */
  triggers: Trigger[] | undefined;
  /** Whether a foreign key points at this same table. Undefined where the account cannot tell, and for a view. */
  referencesItself: boolean | undefined;
  /** Whether the server keeps the history of its rows. */
  versioned: boolean;
  /** SHOW CREATE TABLE without the name and the auto-increment counter. Undefined where the server does not show it. */
  definition?: string;
}

/** Whether a new row must be given a value for it. */
export function needsValue({ nullable, defaultSql, autoIncrement, generated }: TableColumn): boolean {
  return !nullable && defaultSql === undefined && !autoIncrement && !generated;
}

export function isBeforeInsert({ timing, event }: Trigger): boolean {
  return timing === "BEFORE" && event === "INSERT";
}

/** Whether a trigger may fill the column. Where that is in doubt the server decides, if its refusal can be rolled back. */
export function mayBeFilled({ name, type, filledByTrigger }: TableColumn, { triggers, transactional }: Table): boolean {
  const mentions = ({ body }: Trigger): boolean => body?.toLowerCase().includes(name.toLowerCase()) ?? true;
  return (
    filledByTrigger ??
    (transactional && type.kind !== "timestamp" && (triggers?.filter(isBeforeInsert).some(mentions) ?? true))
  );
}

export function lacksRequiredColumn(table: Table, given: readonly TableColumn[]): boolean {
  return missingRequired(table, given).length > 0;
}

/** An INSERT must give these as NULL: left out, they would be refused before the trigger runs. */
export function columnsLeftToTriggers(table: Table, given: readonly TableColumn[]): TableColumn[] {
  return missingRequired(table, given).filter((column) => mayBeFilled(column, table));
}

function missingRequired({ columns }: Table, given: readonly TableColumn[]): TableColumn[] {
  return columns.filter((column) => needsValue(column) && !given.some(({ name }) => name === column.name));
}

/** The columns that an option names, by their source names or their own. */
export function findTableColumns(
  table: Table,
  names: readonly string[],
  flag: string,
  task: TaskOptions = {},
): TableColumn[] {
  const { matches, doubtful } = pairNames(names, table.columns);
  const columns = names.map((name, position) => {
    const index = matches[position] ?? (names.indexOf(name) < position ? matches[names.indexOf(name)] : undefined);
    if (index !== undefined) return table.columns[index]!;
    throw new CsExportError("COLUMN_MISMATCH", `${flag} names ${name}, which ${displayTable(table.name)} lacks`, {
      hint: `Its columns are: ${listColumns(table.columns)}.`,
    });
  });
  if (doubtful.length > 0) {
    reportGuess(task, {
      code: "GUESSED_COLUMN_MATCH",
      chosen: doubtful.map((position) => `${names[position]} is taken to mean ${columns[position]!.name}`).join(", "),
      evidence: `${displayTable(table.name)} has no record of its columns' source names`,
      flag: `${flag} ${columns.map(({ name }) => name).join(",")}`,
      alternatives: [{ reading: "other columns", flag: `${flag} with their names in the table` }],
    });
  }
  return columns;
}

/** For messages: `id, column_2 (Приход)`. */
export function listColumns(columns: readonly Named[]): string {
  return columns.map(({ name, record }) => (record?.name ? `${name} (${record.name})` : name)).join(", ");
}

/** The columns that fields go to by position: as in an INSERT that names none, the invisible ones take no part. */
export function positionalColumns({ columns }: Pick<Table, "columns">, fields: number): TableColumn[] {
  const visible = columns.filter(({ invisible }) => !invisible);
  return fields >= visible.length ? visible : visible.filter(({ generated }) => !generated);
}

/** Whether both parts have only ASCII letters, digits and `_`, and so are the same in SQL, file names and commands. */
export function isPlainName({ database, table }: TableName): boolean {
  return /^\w+$/.test(database + table);
}
