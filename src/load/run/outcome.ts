import type { CsExportError } from "../../base/errors.js";
import type { Fragility, Note } from "../../values/notes.js";
import type { PartitionRows } from "../check/partition-rows.js";
import type { Method } from "../summary.js";

/** What a write did, or what a dry run expects of it. */
export interface Written {
  loaded: number;
  deleted: number;
  keysMerged: number;
  method: Method;
  /** Why that method. */
  reason: string;
  /** The kinds of value that the method changes. */
  changes: readonly Fragility[];
}

/** A partition whose rows were all checked: and committed, unless this is a dry run. */
export interface Accepted {
  status: "committed" | "checked";
  rowsRead: number;
  rowsRejected: number;
  wasSorted: boolean;
  notes: ReadonlyMap<Note, number>;
  written: Written;
}

/** The ledger has all of its rows. */
export interface Skipped {
  status: "skipped";
  rowsRead: number;
}

export interface Failed {
  status: "failed" | "unknown";
  rowsRead: number;
  error: CsExportError;
}

export type PartitionOutcome = Accepted | Skipped | Failed | { status: "not-run"; rowsRead?: undefined };

export function accepted(status: Accepted["status"], rows: PartitionRows, written: Written): Accepted {
  const { read, rejects, notes } = rows.stats;
  return { status, rowsRead: read, rowsRejected: rejects.count, wasSorted: rows.sortedRows > 0, notes, written };
}

export function failed(error: CsExportError, rowsRead: number): Failed {
  return { status: error.code === "COMMIT_UNKNOWN" ? "unknown" : "failed", rowsRead, error };
}
