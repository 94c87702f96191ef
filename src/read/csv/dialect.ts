/** How delimited text is split. An empty string means that the file has no such character. */
export interface Dialect {
  readonly delimiter: string;
  readonly quote: string;
  readonly escape: string;
  /** A carriage return with no line feed after it is text, as in database dumps, and not a line end. */
  readonly keepsLoneCr?: boolean;
}
