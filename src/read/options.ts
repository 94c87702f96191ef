import type { Format } from "../frame/source.js";

/** How to split input into rows and cells. What is left out is detected. */
export interface ReadOptions {
  format?: Format;
  encoding?: string;
  delimiter?: string;
  /** The empty string turns quoting off. */
  quote?: string;
  escape?: string;
  header?: boolean;
  skipRows?: number;
  skipFooter?: number;
  /** Fill short rows with NULL. */
  padRows?: boolean;
  /** Texts that mean NULL in every column. */
  nulls?: readonly string[];
  /** Read only these columns, in this order. */
  columns?: readonly string[];
  jsonPath?: string;
  flatten?: boolean;
}
