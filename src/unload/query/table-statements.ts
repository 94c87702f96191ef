import { quoteName, quoteTable, quoteText } from "../../schema/sql-text.js";
import type { Table, TableColumn } from "../../schema/table.js";
import type { Session } from "../../server/session.js";

/** More ranges than connections, so that gaps in the key do not leave most of them idle. */
const RANGES_PER_JOB = 4;

/** Some of a table's rows. */
export interface Slice {
  partition?: string;
  range?: string;
}

export function selectSlice(
  table: Table,
  columns: readonly TableColumn[],
  where: string | undefined,
  { partition, range }: Slice,
): string {
  const values = columns.map(({ name, type }) =>
    // A view's BIT may be computed; see `bitsText`.
    type.kind === "bit" && table.engine === undefined
      ? `CAST(${quoteName(name)} AS UNSIGNED) AS ${quoteName(name)}`
      : quoteName(name),
  );
  // The line break ends a trailing comment.
  const conditions = [range, where?.trim() ? `(${where}\n)` : undefined].filter(Boolean);
  return [
    `SELECT ${values.join(", ")} FROM ${quoteTable(table.name)}`,
    partition !== undefined && `PARTITION (${quoteName(partition)})`,
    conditions.length > 0 && `WHERE ${conditions.join(" AND ")}`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Slices that hold every row once. There is just one where the table has neither partitions nor an integer key. */
export async function sliceTable(session: Session, table: Table, jobs: number): Promise<Slice[]> {
  const partitions = await session.query<{ name: string }>(
    `SELECT partition_name AS name FROM information_schema.partitions
     WHERE table_schema = ${quoteText(table.name.database)} AND table_name = ${quoteText(table.name.table)}
       AND partition_name IS NOT NULL GROUP BY partition_name ORDER BY MIN(partition_ordinal_position)`,
  );
  if (partitions.length > 1) return partitions.map(({ name }) => ({ partition: name }));
  const key = table.columns.find(({ name }) => name === table.primaryKey[0]);
  return key?.type.kind === "integer" ? keyRanges(session, table, quoteName(key.name), jobs * RANGES_PER_JOB) : [{}];
}

/** The first and last are open, so that rows added before the snapshot is taken are not missed. */
async function keyRanges(session: Session, table: Table, key: string, count: number): Promise<Slice[]> {
  const [row] = await session.query(`SELECT MIN(${key}) AS low, MAX(${key}) AS high FROM ${quoteTable(table.name)}`);
  const low = BigInt(row?.low ?? 0);
  const high = BigInt(row?.high ?? 0);
  const step = (high - low) / BigInt(count) + 1n;
  const slices: Slice[] = [];
  let from: string[] = [];
  for (let bound = low + step; bound <= high; bound += step) {
    slices.push({ range: [...from, `${key} < ${bound}`].join(" AND ") });
    from = [`${key} >= ${bound}`];
  }
  return [...slices, { range: from[0] }];
}
