import { projectBatch } from "../../../check/batch.js";
import type { BatchSpool } from "../../../check/batch-spool.js";
import { quoteName, quoteTable } from "../../../schema/sql-text.js";
import type { TableColumn } from "../../../schema/table.js";
import { valueTuples } from "../statements.js";
import type { WriteContext } from "../writer.js";

const SAMPLED_ROWS = 40;
/** Those that the engine scans about as fast as a key, and that equal their literals exactly. */
const QUICK_KINDS = ["integer", "decimal", "date", "datetime"];

/** Whether most of a sample of the rows are new to the table, or differ from its rows in `values`. It is only a hint. */
export async function lacksMostRows(
  { session, into, target }: WriteContext,
  rows: BatchSpool,
  values: readonly TableColumn[],
): Promise<boolean> {
  const columns = [...target.key, ...values.filter(({ type }) => QUICK_KINDS.includes(type.kind))];
  const literals = columns.map((): string[] => []);
  const step = Math.ceil(rows.rowCount / SAMPLED_ROWS);
  for await (const batch of rows.select((row) => row % step === 0))
    columns.forEach((column, index) => literals[index]!.push(...valueTuples(projectBatch(batch, [column]))));
  const tests = columns.flatMap(({ name }, index) =>
    literals[index]!.includes("(NULL)") ? [] : `${quoteName(name)} IN (${literals[index]!.join()})`,
  );
  const found = await session.value(`SELECT COUNT(*) FROM ${quoteTable(into)} WHERE ${tests.join(" AND ")}`);
  return Number(found) < literals[0]!.length / 2;
}
