import { shellWord } from "../base/shell-word.js";
import type { TaskOptions } from "../base/task.js";
import { reportGuess } from "../base/warnings.js";
import type { Source } from "../frame/source.js";
import { pairNames } from "./match-names.js";
import type { TablePlan } from "./planned.js";
import { displayTable } from "./sql-text.js";
import { positionalColumns, type Table } from "./table.js";

/** For each source column, the index of its table column. */
export type ColumnMatch = readonly (number | undefined)[];

const UNNAMED = /^column_\d+$/;

/** `sources` are those that the names are from. */
export function matchColumns(
  names: readonly string[],
  table: Table,
  settings: TaskOptions & { match: "name" | "position" },
  sources: readonly Source[] = [],
): ColumnMatch {
  if (settings.match === "position") return byPosition(names.length, table);
  const { matches, doubtful } = pairNames(names, table.columns);
  const unnamed = [...names.keys()].filter((index) => UNNAMED.test(names[index]!));
  // Without a header, the columns that have names were given them by options, or come from the file's path.
  const lacksHeader =
    unnamed.length === names.length ||
    (sources.length > 0 && sources.every(({ detected }) => detected.header === false));
  if (lacksHeader && unnamed.some((index) => matches[index] === undefined)) {
    for (const index of unnamed) matches[index] = undefined;
    const indexes = byPosition(unnamed.length, table, new Set(matches));
    unnamed.forEach((index, position) => (matches[index] = indexes[position]));
  }
  if (doubtful.length > 0) {
    const pairs = doubtful.map((index) => [names[index]!, table.columns[matches[index]!]!.name] as const);
    reportPairs(pairs, table, sources[0], settings);
  }
  return matches;
}

/** From a plan's columns to those of the table that the server made of it, which may have added its own. */
export function matchPlan({ columns }: TablePlan, table: Table): ColumnMatch {
  const indexes = new Map(table.columns.map(({ name }, index) => [name, index]));
  return columns.map(({ name }) => indexes.get(name));
}

function byPosition(
  fields: number,
  { columns }: Table,
  taken: ReadonlySet<number | undefined> = new Set(),
): ColumnMatch {
  const indexes = new Map(columns.map((column, index) => [column, index]));
  const free = positionalColumns({ columns: columns.filter((_, index) => !taken.has(index)) }, fields);
  return Array.from({ length: fields }, (_, position) => free[position] && indexes.get(free[position]));
}

function reportPairs(
  pairs: readonly (readonly [string, string])[],
  table: Table,
  source: Source | undefined,
  task: TaskOptions,
): void {
  reportGuess(task, {
    code: "GUESSED_COLUMN_MATCH",
    file: source?.name,
    chosen: `paired by order: ${pairs.map(([name, column]) => `${name} with ${column}`).join(", ")}`,
    evidence: `${displayTable(table.name)} has no record of these columns' source names`,
    flag: pairs.map(([name, column]) => `--rename ${shellWord(`${name}=${column}`)}`).join(" "),
    options: { rename: Object.fromEntries(pairs) },
    alternatives: [{ reading: "another pairing", flag: "--rename 'NAME=COLUMN'" }],
  });
}
