import { usageError } from "../base/errors.js";
import { requireChoice, requireWholeNumber } from "../base/option-checks.js";
import type { TaskOptions } from "../base/task.js";
import { DEFAULT_CHUNK_ROWS } from "../frame/row-range.js";
import type { TableOptions } from "../schema/table-plan.js";
import type { ValueOptions } from "../schema/value-options.js";
import { DEFAULT_LOCK_WAIT_SECONDS, type LockWait } from "../server/locks.js";
import type { Method } from "./summary.js";

export interface LoadOptions extends TableOptions, TaskOptions {
  /** By default the connection's. */
  database?: string;
  /** `name` or `database.name`. By default the file's stem, or `spark_export`. */
  table?: string;
  mode?: "append" | "overwrite" | "upsert" | "update" | "delete";
  onDuplicate?: "error" | "ignore" | "replace";
  /** What may be created: the database and the table (the default), the table alone, or nothing. */
  create?: "database" | "table" | "none";
  match?: "name" | "position";
  /** Add the columns that the table lacks, and widen its types. */
  evolve?: boolean;
  /** What one transaction holds: a file (the default), `chunkRows` rows, or all. */
  transaction?: "file" | "chunk" | "all";
  chunkRows?: number;
  /** Load only these partitions, numbered from 0. */
  partitions?: readonly number[];
  /** Load every `count`th partition, starting at `index`. */
  shard?: { index: number; count: number };
  /** Skip what the ledger says this table already got. */
  once?: boolean;
  /** How many bad rows the whole load may set aside. */
  maxErrors?: number;
  /** The file that gets them. */
  rejects?: string;
  dryRun?: boolean;
  method?: "auto" | Method;
  /** The command that runs cpimport, as words or as one line. */
  cpimport?: string | readonly string[];
  /** Rows in one INSERT statement. */
  batchRows?: number;
  allowLossy?: boolean;
  jobs?: number;
  /** Seconds to wait for a busy table. */
  lockWait?: number;
  /** How often a partition is tried again after a lost connection. */
  retries?: number;
  /** Create the table range-partitioned on this column. */
  splitBy?: string;
  splits?: number;
  sampleFraction?: number;
}

const DEFAULTS = {
  mode: "append",
  onDuplicate: "error",
  create: "database",
  match: "name",
  chunkRows: DEFAULT_CHUNK_ROWS,
  maxErrors: 0,
  method: "auto",
  batchRows: 1000,
  jobs: 1,
  lockWait: DEFAULT_LOCK_WAIT_SECONDS,
  retries: 5,
  splits: 8,
  sampleFraction: 0.1,
} as const;

/** LoadOptions, checked and with their defaults, and what the frame says of its values. */
export type LoadSettings = LoadOptions &
  ValueOptions &
  Required<Pick<LoadOptions, keyof typeof DEFAULTS | "transaction">>;

export function resolveLoadOptions(options: LoadOptions, values: ValueOptions): LoadSettings {
  const stated = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as LoadOptions;
  const transaction = options.mode === "overwrite" ? "all" : options.chunkRows === undefined ? "file" : "chunk";
  const settings: LoadSettings = { ...values, ...DEFAULTS, transaction, ...stated };
  checkEach(settings);
  checkTogether(settings, options);
  // Whatever the files, the old rows must stay unless all of the new ones arrive.
  return settings.mode === "overwrite" ? { ...settings, transaction: "all" } : settings;
}

function checkEach(settings: LoadSettings): void {
  requireChoice("--mode", settings.mode, ["append", "overwrite", "upsert", "update", "delete"]);
  requireChoice("--on-duplicate", settings.onDuplicate, ["error", "ignore", "replace"]);
  requireChoice("--create", settings.create, ["database", "table", "none"]);
  requireChoice("--match", settings.match, ["name", "position"]);
  requireChoice("--transaction", settings.transaction, ["file", "chunk", "all"]);
  requireChoice("--method", settings.method, ["auto", "load-data", "staged", "cpimport", "insert"]);
  requireWholeNumber("--chunk-rows", settings.chunkRows, 1);
  requireWholeNumber("--batch-rows", settings.batchRows, 1);
  requireWholeNumber("--jobs", settings.jobs, 1);
  requireWholeNumber("--splits", settings.splits, 2);
  requireWholeNumber("--lock-wait", settings.lockWait, 0);
  requireWholeNumber("--retries", settings.retries, 0);
  if (settings.maxErrors !== Infinity) requireWholeNumber("--max-errors", settings.maxErrors, 0);
  for (const index of settings.partitions ?? []) requireWholeNumber("--partitions", index, 0);
  if (!(settings.sampleFraction > 0 && settings.sampleFraction <= 1))
    throw usageError("--sample-fraction must be above 0 and at most 1");
  if (settings.shard) {
    const { index, count } = settings.shard;
    requireWholeNumber("--shard", index, 0);
    requireWholeNumber("--shard", count, 1);
    if (index >= count) throw usageError(`--shard ${index}/${count} does not exist: shards count from 0`);
  }
}

function checkTogether(settings: LoadSettings, stated: LoadOptions): void {
  const { mode, transaction, onDuplicate, method, shard, partitions } = settings;
  if (stated.chunkRows !== undefined && transaction !== "chunk" && mode !== "overwrite") {
    throw usageError(`--chunk-rows has no meaning with --transaction ${transaction}`);
  }
  if (mode === "overwrite" && (transaction === "chunk" || stated.chunkRows !== undefined || shard || partitions)) {
    throw usageError(
      "--mode overwrite is one transaction, so it takes no chunks, --partitions or --shard",
      "Truncate the table, then append.",
    );
  }
  if (onDuplicate !== "error" && mode !== "append" && mode !== "overwrite") {
    throw usageError(`--on-duplicate has no meaning with --mode ${mode}, where the last row of a key wins`);
  }
  if (method === "cpimport" && (mode !== "append" || stated.key?.length || onDuplicate !== "error")) {
    throw usageError("cpimport can only append; overwriting and keys need a transaction", "Leave out --method.");
  }
  if (settings.splitBy === undefined && (stated.splits !== undefined || stated.sampleFraction !== undefined)) {
    throw usageError("--splits and --sample-fraction need --split-by");
  }
}

export function lockWaitOf(settings: LoadSettings): LockWait {
  return { seconds: settings.lockWait, task: settings };
}
