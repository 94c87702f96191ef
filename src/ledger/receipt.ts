import type { StatedReading } from "../frame/source.js";
import type { FileStamp } from "../store/stored-bytes.js";

/** How many of a source's rows the ledger has entries for. */
export type Coverage = "none" | "some" | "all";

/**
 * The ledger's record that a source arrived. It is written before the source's rows, whose entries tell whether they
 * committed; so a receipt is right wherever a run is killed.
 */
export interface Receipt {
  /** The `content` of its rows' entries. The first digits are the hash of its bytes. */
  key: string;
  /** The file's address, and what a member's or sheet's name adds to it. */
  file: string;
  member: string;
  stamp?: FileStamp | undefined;
  /** `upsert`, `overwrite-by` and so on; `replace` is an append that replaces duplicates, and `sync-…` one with --where. */
  mode: string;
  /** Its place in the order in which the table's sources were applied, or last tried. An append's is 0. */
  position: number;
  /** Its place in the order of arrival, which a retry keeps. */
  arrived: number;
  /** The first position of its delivery; for a merge, of its run. */
  batch: number;
  /** `failed`: for what its delivery holds, and not for the server or a kill. */
  state: "waiting" | "failed" | "loaded";
  /** `due`: its run moves what is loaded. `done`: it has been moved, so a file that looks like it is a new one. */
  move?: "due" | "done" | undefined;
  /** Digests of its values in the columns of --overwrite-by, unless they are too many to keep. */
  values?: readonly string[] | undefined;
  /** A digest of the names of those columns. */
  columns?: string | undefined;
  /** Of one that failed: how its load read numbers and dates. */
  reading?: StatedReading | undefined;
  /** Of an append that was left unfinished: a digest of its first row. */
  firstRow?: string | undefined;
  /** Not stored: some of its rows are committed, though not all. */
  isPartlyLoaded?: boolean;
  /** Not stored: it stands for entries that have no receipt, as those of 0.1 and 0.2. The time of their commit. */
  recordedAt?: number;
}

const HASH_DIGITS = 40;

export function hashOf({ key }: Pick<Receipt, "key">): string {
  return key.slice(0, HASH_DIGITS);
}

/** The dash tells it from the contents that have no receipt. `run` is 15 hex digits. */
export function receiptKey(hash: string, run: string, index: number): string {
  return `${hash}-${run}${index.toString(16).padStart(8, "0")}`;
}

export function hasReceipt(content: string): boolean {
  return content[HASH_DIGITS] === "-";
}

export function placeOf({ file, member }: Pick<Receipt, "file" | "member">): string {
  return file + member;
}

/** Whether any of its rows are, or were, in the table. */
export function wasApplied({ state, isPartlyLoaded }: Receipt): boolean {
  return state === "loaded" || isPartlyLoaded === true;
}

/** Whether rows that a table got in one mode count as loaded for a run in another. */
export function countsFor(earlier: string, mode: string): boolean {
  const addsRows = earlier !== "update" && earlier !== "delete";
  return earlier === mode || (addsRows && ["append", "replace", "upsert", "update"].includes(mode));
}
