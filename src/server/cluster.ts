import type { TaskOptions } from "../base/task.js";
import { warn } from "../base/warnings.js";
import { displayTable } from "../schema/sql-text.js";
import type { Table } from "../schema/table.js";
import type { Session } from "./session.js";

/** What a load does that leans on named locks. */
export interface LockUse {
  /** With --once. `partial`: the ledger gets parts of a file, as with chunks or a file that grows. */
  once?: "whole" | "partial";
  /** The columns that a merge goes by. */
  mergeKey?: readonly string[];
  overwrites?: boolean;
}

export const ONE_NODE_HINT = "Send all loads of this table to one node.";

/**
 * Named locks hold on one node. Loads on different nodes are still safe where they collide in a unique key, as the
 * cluster then rolls one back: in the table's own, or in the ledger's.
 */
export function warnIfUnsafeOnCluster(
  { owner: { cluster } }: Session,
  table: Table,
  use: LockUse,
  task: TaskOptions,
): void {
  if (!cluster) return;
  const say = (risk: string): void =>
    warn(
      task,
      "CLUSTER_UNSAFE",
      `locks hold on one ${cluster} node only, so with a load on another node at the same time, ${risk}`,
      {
        hint: ONE_NODE_HINT,
      },
    );
  const { once, mergeKey, overwrites } = use;
  if (once === "partial") say("--once can load rows twice if the two cut a file differently");
  if (once === "whole" && !table.transactional) say("--once can load rows twice");
  const isEnforced = table.uniqueKeys.some(
    (key) => key.length === mergeKey?.length && key.every((name) => mergeKey.includes(name)),
  );
  if (mergeKey && !isEnforced)
    say(`a merge can store a key twice: ${displayTable(table.name)} has no unique index on ${mergeKey.join(", ")}`);
  if (overwrites) say("an overwrite can leave the rows of both");
  if (cluster === "Galera" && table.engine !== undefined && table.engine !== "InnoDB")
    warn(
      task,
      "CLUSTER_UNSAFE",
      `Galera replicates InnoDB tables, and the rows of this ${table.engine} table may stay on one node`,
    );
}
