import type { WarningCode } from "../../base/notices.js";
import type { Coverage, Receipt } from "../../ledger/receipt.js";
import type { FileStamp } from "../../store/stored-bytes.js";

/** One source of a run's listing: a file, a member, a sheet or a stream. */
export interface Arrival {
  name: string;
  /** The file's address, or a stream's name; and what a member's or sheet's name adds to it. */
  file: string;
  member: string;
  isStream?: boolean;
  /** Sheets keep their workbook's order. */
  isSheet?: boolean;
  /** The position of the input that it was found by. */
  argument: number;
  stamp?: FileStamp | undefined;
  /** Younger than --min-age. Such a file has not been opened. */
  isTooRecent?: boolean;
  /** As receipts have it. */
  hash: string;
  /** What the ledger has of its content, where content alone decides: in an append, a log or a cached object. */
  coverage?: Coverage;
  /** It was loaded without a receipt, an overwrite has removed its rows, and it has not come again since. */
  wasOverwritten?: boolean;
  /** As receipts have it, where any does. */
  firstRow?: string | undefined;
  /** Digests of its values in the columns of --overwrite-by. Without them, it may share any. */
  values?: readonly string[] | undefined;
}

/** What the ledger holds of a table, as far as it bears on one listing. */
export interface LedgerFacts {
  /** In the order of their positions. */
  receipts: readonly Receipt[];
  /** The hashes that have entries; `current` ones have all their rows, and no overwrite has touched those. */
  contents: ReadonlyMap<string, "current" | "earlier">;
  /** Whether rows were appended after the last receipt. */
  hasLaterAppend: boolean;
}

export interface RunFlags {
  /** As receipts name it. */
  mode: string;
  /** As receipts name those of --overwrite-by. */
  columns?: string | undefined;
  /** Whether the result depends on the order of the files. */
  isOrdered: boolean;
  onceBy: "content" | "path" | "growth" | undefined;
  transaction: "file" | "chunk" | "all";
  movesLoaded: boolean;
  movesFailed: boolean;
  strict: boolean;
  /** Makes the keys of this run's receipts unique. */
  run: string;
}

/** What the ledger cannot tell. It is a warning, or under `strict` the reason for a refusal. */
export interface RunDoubt {
  code: WarningCode;
  file: string;
  reason: string;
  hint: string;
}

/** `move`: it was loaded, and only its move is left. `discard`: it failed, and only its move is left. */
export type DeliveryAction = "load" | "skip" | "move" | "discard" | "hold" | "refuse";

export interface DeliveryPart {
  arrival: Arrival;
  /** As it is to be stored before the load; for what is not loaded now, as it stands. */
  receipt?: Receipt | undefined;
}

/** Sources that wait, load, fail and move together. */
export interface Delivery {
  action: DeliveryAction;
  reason: string;
  parts: DeliveryPart[];
  doubts: RunDoubt[];
}

export interface RunDecision {
  /** Those that load are in the order in which they must. */
  deliveries: Delivery[];
  /** To be stored, and those that they replace removed, before any row is written. */
  written: Receipt[];
  replaced: Receipt[];
}

/** What one delivery replaces: the rows of its keys, those of its values in some columns, or the table. */
export function scopeOf(mode: string): "keys" | "values" | "table" {
  return mode === "overwrite-by" ? "values" : mode === "overwrite" || mode.startsWith("sync") ? "table" : "keys";
}

/** Whether it is a sync of the rows that meet some condition. */
export function isPartialSync(mode: string): boolean {
  return mode.startsWith("sync-");
}

/** Whether sources are known by their arrival. Appends and logs are known by their content alone. */
export function goesByArrival({ mode, onceBy }: Pick<RunFlags, "mode" | "onceBy">): boolean {
  return mode !== "append" && onceBy !== "growth";
}
