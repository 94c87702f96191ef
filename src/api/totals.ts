import { type LoadOptions, resolveLoadOptions } from "../load/options.js";
import type { LoadSummary } from "../load/summary.js";
import type { TableName } from "../schema/table.js";

const COUNTS = [
  "rowsRead",
  "rowsLoaded",
  "rowsDeleted",
  "rowsRejected",
  "rowsSkipped",
  "rowsFailed",
  "rowsChecked",
  "keysMerged",
  "bytes",
] as const;

export type Totals = Pick<LoadSummary, (typeof COUNTS)[number]>;

export function sumOfCounts(summaries: readonly LoadSummary[]): Totals {
  const sums = COUNTS.map((name) => [name, summaries.reduce((sum, summary) => sum + summary[name], 0)]);
  return Object.fromEntries(sums) as Totals;
}

/** Of a load that had nothing to do. */
export function emptySummary(name: TableName, options: LoadOptions): LoadSummary {
  const { mode, dryRun = false } = resolveLoadOptions(options, {});
  return {
    ...name,
    engine: null,
    mode,
    dryRun,
    created: false,
    statements: [],
    ...sumOfCounts([]),
    seconds: 0,
    method: null,
    methodReason: null,
    sortedBy: null,
    conversions: {},
    changed: {},
    rejectFiles: [],
    moved: [],
    partitions: [],
    warnings: [],
  };
}

export function combinedSummary(database: string, tables: LoadSummary[], options: LoadOptions): LoadSummary {
  const largest = tables.toSorted((a, b) => b.rowsRead - a.rowsRead)[0];
  return {
    ...emptySummary({ database, table: tables.map(({ table }) => table).join(", ") }, options),
    ...(largest && { engine: largest.engine, method: largest.method, methodReason: largest.methodReason }),
    created: tables.some(({ created }) => created),
    statements: tables.flatMap(({ statements }) => statements),
    ...sumOfCounts(tables),
    seconds: Math.round(1000 * tables.reduce((sum, { seconds }) => sum + seconds, 0)) / 1000,
    conversions: sumByKey(tables.map(({ conversions }) => conversions)),
    changed: sumByKey(tables.map(({ changed }) => changed)),
    rejectFiles: tables.flatMap(({ rejectFiles }) => rejectFiles),
    partitions: tables.flatMap(({ partitions }) => partitions).map((partition, index) => ({ ...partition, index })),
    // The call's warnings stand once, beside the totals.
    tables: tables.map((table) => ({ ...table, warnings: [] })),
  };
}

function sumByKey(counts: readonly Readonly<Record<string, number>>[]): Record<string, number> {
  const sums: Record<string, number> = {};
  for (const [key, count] of counts.flatMap((each) => Object.entries(each))) sums[key] = (sums[key] ?? 0) + count;
  return sums;
}
