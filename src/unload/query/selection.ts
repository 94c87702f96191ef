/** Rows to read. `database` defaults to the connection's. */
export type Selection = TableSelection | QuerySelection;

export interface TableSelection {
  table: string;
  database?: string;
  columns?: readonly string[];
  /** A condition in SQL, which the server gets as it is. */
  where?: string;
}

export interface QuerySelection {
  query: string;
  /** The current database, in which the query's unqualified names are found. */
  database?: string;
}
