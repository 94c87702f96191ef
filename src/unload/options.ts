import type { Writable } from "node:stream";
import type { TaskOptions } from "../base/task.js";
import type { Format } from "../frame/source.js";

/** `snappy` and `zstd` are for Parquet alone. */
export type UnloadCompression = "none" | "gzip" | "snappy" | "zstd";

export interface UnloadOptions extends TaskOptions {
  /** A file; a folder of part files, when the path ends in `/` or is one; or a stream, which is left open. */
  output: string | Writable;
  /** By default from the file's name, else CSV. */
  format?: Format;
  /** By default gzip for a name that ends in `.gz`, and snappy inside Parquet. */
  compression?: UnloadCompression;
  delimiter?: string;
  quote?: string;
  encoding?: string;
  /** Whether CSV and TSV start with the column names. They do by default. */
  header?: boolean;
  /** CSV for opening in a spreadsheet: a byte-order mark, and no cell that runs as a formula. */
  spreadsheet?: boolean;
  /** The most rows in one part file of a folder. */
  maxFileRows?: number;
  /** Connections that read a table at once. */
  jobs?: number;
}

export interface UnloadSummary {
  rows: number;
  /** As stored, after compression. */
  bytes: number;
  /** Empty for a stream. */
  files: string[];
  seconds: number;
  format: Format;
}
