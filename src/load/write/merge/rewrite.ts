import { quoteName, quoteNames, quoteTable } from "../../../schema/sql-text.js";
import type { TableName } from "../../../schema/table.js";
import { countRows } from "../../../server/catalogue.js";
import type { Merge } from "../../plan/target.js";
import { clearIfOverwriting } from "../direct.js";
import { equalities } from "./merger.js";
import { columnDefinitions, indexOn, SEQUENCE_DEFINITION, SEQUENCE, type Stage, type WorkTables } from "./stage.js";
import { requireGrowth, runChecked } from "../../commit/verify.js";
import type { Effect, WriteJob } from "../writer.js";

/**
 * A merge for ColumnStore, whose joined UPDATE rounds doubles, and whose joins with other engines round floats and
 * need an account of their own. The rows with the staged keys are copied out, merged there, and written back.
 */
export async function mergeByRewriting(
  job: WriteJob,
  { key, action }: Merge,
  stages: readonly Stage[],
  work: WorkTables,
  applyTo: (table: TableName) => Promise<number>,
): Promise<Effect> {
  const { session, into, target, settings } = job;
  const { columns } = target.table;
  const keys =
    settings.mode === "overwrite" || stages.length === 0 ? undefined : await stageKeys(job, key, stages, work);
  const definitions = columnDefinitions(columns, true);
  const affected = await work.temporary([...definitions, SEQUENCE_DEFINITION, indexOn(key)]);
  const names = quoteNames(columns.map(({ name }) => name));
  const joined = keys && `${quoteTable(into)} AS t JOIN ${quoteTable(keys)} AS s ON ${equalities(key).join(" AND ")}`;
  const theirs = columns.map(({ name }) => `t.${quoteName(name)}`).join(", ");

  return job.transaction(async () => {
    let removed = await clearIfOverwriting(job);
    if (joined)
      await runChecked(session, `INSERT INTO ${quoteTable(affected)} (${names}) SELECT ${theirs} FROM ${joined}`);
    const old = await countRows(session, affected);
    const loaded = await applyTo(affected);
    const keepsOldRows = action === "error" || action === "ignore";
    if (old > 0 && !keepsOldRows) {
      await runChecked(session, `DELETE t FROM ${joined}`);
      removed = old;
    }
    const rows = `${quoteTable(affected)}${keepsOldRows ? ` WHERE ${SEQUENCE} > ${old}` : ""}`;
    const added = Number(await session.value(`SELECT COUNT(*) FROM ${rows}`));
    if (added > 0) await runChecked(session, `INSERT INTO ${quoteTable(into)} (${names}) SELECT ${names} FROM ${rows}`);
    return { loaded, growth: added - removed };
  });
}

/** Each staged key once, in a table of the target's own engine. */
async function stageKeys(
  { session, target }: WriteJob,
  key: Merge["key"],
  stages: readonly Stage[],
  work: WorkTables,
): Promise<TableName> {
  const keys = await work.lasting(columnDefinitions(key), target.table.engine!);
  const names = quoteNames(key.map(({ name }) => name));
  const distinct = stages.map(({ name }) => `SELECT ${names} FROM ${quoteTable(name)}`).join(" UNION ");
  // In a transaction, so that they do not pass through the fast pipe.
  await session.run("START TRANSACTION");
  try {
    const sent = await runChecked(session, `INSERT INTO ${quoteTable(keys)} (${names}) ${distinct}`);
    requireGrowth(await countRows(session, keys), sent);
    await session.run("COMMIT");
  } catch (error) {
    await session.attempt("ROLLBACK");
    throw error;
  }
  return keys;
}
