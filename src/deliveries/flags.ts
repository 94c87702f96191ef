import { randomBytes } from "node:crypto";
import { sha256Of } from "../ledger/identity.js";
import type { LoadSettings } from "../load/options.js";
import type { RunFlags } from "./decide/types.js";

export function runFlagsOf(settings: LoadSettings): RunFlags {
  const { mode, overwriteBy, onDuplicate, once, onceBy = "content", moveTo, moveFailedTo, strict } = settings;
  const isReplace = mode === "append" && onDuplicate === "replace";
  // Each part of a table that is synced by itself has a history of its own.
  const part = mode === "sync" && settings.where !== undefined && `sync-${sha256Of([settings.where]).slice(0, 10)}`;
  return {
    mode: part || (overwriteBy?.length ? "overwrite-by" : isReplace ? "replace" : mode),
    columns: overwriteBy?.length ? sha256Of(overwriteBy).slice(0, 7) : undefined,
    isOrdered: mode !== "append" || onDuplicate !== "error",
    onceBy: once ? onceBy : undefined,
    transaction: settings.transaction,
    movesLoaded: moveTo !== undefined,
    movesFailed: moveFailedTo !== undefined,
    strict: strict ?? false,
    run: randomBytes(8).toString("hex").slice(1),
  };
}
