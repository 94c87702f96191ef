import { quoteNames, quoteTable } from "../../../schema/sql-text.js";
import type { TableColumn, TableName } from "../../../schema/table.js";
import { countRows } from "../../../server/catalogue.js";
import { requireGrowth, runChecked } from "../../commit/verify.js";
import type { WriteJob } from "../writer.js";
import { columnDefinitions, type WorkTables } from "./work-tables.js";

/** A query for each combination of values that the tables have in these columns. */
export function distinctValues(tables: readonly { name: TableName }[], columns: readonly TableColumn[]): string {
  const names = quoteNames(columns.map(({ name }) => name));
  return tables.map(({ name }) => `SELECT DISTINCT ${names} FROM ${quoteTable(name)}`).join(" UNION ");
}

/** A query's rows in a work table of the target's engine, for one that cannot join a temporary table. */
export async function copyToOwnEngine(
  { session, target }: Pick<WriteJob, "session" | "target">,
  columns: readonly TableColumn[],
  query: string,
  work: WorkTables,
): Promise<TableName> {
  const copy = await work.lasting(columnDefinitions(columns), target.table.engine!);
  const names = quoteNames(columns.map(({ name }) => name));
  // In a transaction, so that they do not pass through the fast pipe.
  await session.run("START TRANSACTION");
  try {
    const sent = await runChecked(session, `INSERT INTO ${quoteTable(copy)} (${names}) ${query}`);
    requireGrowth(await countRows(session, copy), sent);
    await session.run("COMMIT");
  } catch (error) {
    await session.attempt("ROLLBACK");
    throw error;
  }
  return copy;
}
