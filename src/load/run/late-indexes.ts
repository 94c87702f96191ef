import { asCsExportError, CsExportError } from "../../base/errors.js";
import { warn } from "../../base/warnings.js";
import type { LoadPlan } from "../plan/plan-load.js";
import type { RetryingConnection } from "./retrying-connection.js";

/**
 * A new table appears with its first partition. It has its indexes by then if that is all of the load, or if the
 * options say that another run may have to finish the job: no load adds an index to a table that exists.
 */
export function indexesBeforePublishing({ partitions, settings }: Pick<LoadPlan, "partitions" | "settings">): boolean {
  return partitions.length === 1 || Boolean(settings.once || settings.shard || settings.partitions);
}

/** Builds the indexes that waited for a new table's last partition. Returns the failure, if there is one. */
export async function buildLateIndexes(
  { prepared: { newTable }, settings }: Pick<LoadPlan, "prepared" | "settings">,
  connection: RetryingConnection,
): Promise<CsExportError | undefined> {
  const sql = newTable?.state === "published" ? newTable.pendingIndexesSql : undefined;
  if (!newTable || !sql) return undefined;
  try {
    await connection.retrying((session) => newTable.buildIndexes(session));
    return undefined;
  } catch (failure) {
    const { code, reason, errno } = asCsExportError(failure);
    const hint = `The committed rows stay. To add the indexes, run: ${sql}`;
    // The load may end with an earlier failure than this.
    warn(settings, "OPTION_IGNORED", "the indexes of --index were not built", { hint });
    return new CsExportError(code, `the indexes were not built: ${reason}`, { hint, errno, cause: failure });
  }
}
