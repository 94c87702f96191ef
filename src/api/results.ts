import type { Finding } from "../server/limit-findings.js";

export type { Finding };

export interface ColumnSchema {
  name: string;
  /** Where its comment records one. */
  sourceName?: string;
  /** As the server writes it, such as `varchar(20)`. */
  type: string;
  nullable: boolean;
  /** As SQL. */
  default: string | null;
  charset: string | null;
  autoIncrement: boolean;
  generated: boolean;
}

export interface TableSchema {
  database: string;
  table: string;
  /** Where its comment records one. */
  sourceName?: string;
  /** Null for a view. */
  engine: string | null;
  columns: ColumnSchema[];
  primaryKey: string[];
  statement: string;
}

export interface CreatedTable {
  database: string;
  table: string;
  /** False where it existed, and `ifNotExists` allowed that. */
  created: boolean;
  statement: string;
}

export interface Diagnosis {
  canLoad: boolean;
  findings: Finding[];
}
