import type { ColumnType } from "../values/column-type.js";

export interface TableName {
  database: string;
  table: string;
}

export interface TableColumn {
  name: string;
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
}

/** A table that exists, or one as it would be created. */
export interface Table {
  name: TableName;
  /** Undefined for a view. */
  engine?: string;
  /** Whether ROLLBACK undoes writes to it. */
  transactional: boolean;
  columns: TableColumn[];
  primaryKey: string[];
  /** Every unique index, the primary key included. A part that takes only a prefix is written `name(10)`. */
  uniqueKeys: string[][];
}

/** Whether a new row must be given a value for it. */
export function needsValue({ nullable, defaultSql, autoIncrement, generated }: TableColumn): boolean {
  return !nullable && defaultSql === undefined && !autoIncrement && !generated;
}

export function lacksRequiredColumn(table: Table, given: readonly TableColumn[]): boolean {
  return table.columns.some((column) => needsValue(column) && !given.includes(column));
}
