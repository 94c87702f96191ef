/** Rows to read. `where` and `query` are SQL, which the server gets as it is. */
export type Selection =
  | { table: string; database?: string; columns?: readonly string[]; where?: string }
  | {
      query: string;
      /** The current database, in which the query's unqualified names are found. */
      database?: string;
    };
