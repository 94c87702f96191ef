import type { PartitionRows } from "../check/partition-rows.js";
import type { LoadPlan } from "../plan/plan-load.js";
import { accepted, type Accepted } from "./outcome.js";

/** Checks every row, keeps the rejects, and names the method that a real load would take. */
export async function checkOnly({ methods, rejects, prepared }: LoadPlan, rows: PartitionRows): Promise<Accepted> {
  const choices = await methods.choices(rows, prepared.newTable !== undefined);
  await rows.checkAll();
  const { writer, reason } = choices.find(({ writer }) => !methods.obstacle(writer, rows)) ?? choices[0]!;
  await rejects.keepThen(rows.stats.rejects, () => Promise.resolve());
  const written = { loaded: rows.stats.good, deleted: 0, keysMerged: 0, method: writer.method, reason, changes: [] };
  return accepted("checked", rows.stats, written);
}
