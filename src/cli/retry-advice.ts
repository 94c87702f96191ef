import { shellWord } from "../base/shell-word.js";
import type { InputOptions, LoadOptions, LoadSummary, PartitionSummary } from "../index.js";
import { formatRanges } from "./text.js";

const MOST_NAMED_FILES = 20;

/**
 * How to load what a partly failed load has left. It names files, as the numbers of partitions shift when another file
 * arrives; and it keeps the input as it was given, since folders may add columns and name the table.
 */
export function retryAdvice(summary: LoadSummary, options: InputOptions & LoadOptions): string[] {
  const isLeft = ({ status }: PartitionSummary): boolean => status === "failed" || status === "not-run";
  const left = summary.partitions.filter(isLeft);
  if (left.length === 0) return [];
  const committedIn = new Set(summary.partitions.filter((each) => !isLeft(each)).map(({ source }) => source));
  const chunked = left.filter(({ source }) => committedIn.has(source) || (options.partitions ?? options.shard));
  const partly = groupBySource(chunked.filter(({ chunk }) => chunk !== undefined));
  const whole = [...groupBySource(left).keys()].filter((source) => !partly.has(source));
  if (options.moveFailedTo !== undefined && partly.size === 0)
    return [
      `To load the rest, fix the failed files, move them back from ${options.moveFailedTo}, and run the same command.`,
    ];
  if (whole.length + partly.size > MOST_NAMED_FILES)
    return ["To load the rest, run the same command with --only FILE for each file that failed; --json lists them."];

  const table = options.table === undefined && !options.tablePerFile ? ` --table ${tableArgument(summary.table)}` : "";
  const only = (source: string): string => `--only ${shellWord(source)}`;
  const calls = [
    ...(whole.length > 0 ? [whole.map(only).join(" ")] : []),
    ...Array.from(
      partly,
      ([source, chunks]) => `${only(source)} --partitions ${formatRanges(chunks.map(({ chunk }) => chunk!))}`,
    ),
  ];
  const replaced = (["only", "partitions", "shard"] as const).filter((name) => options[name] !== undefined);
  const without = replaced.length > 0 ? ` without ${replaced.map((name) => `--${name}`).join(" and ")}, and` : "";
  const caution =
    partly.size > 0 ? ["Chunks are counted in rows, so add or remove no row in or before a loaded chunk."] : [];
  return [...calls.map((call) => `To load the rest, run the same command${without} with ${call}${table}`), ...caution];
}

function groupBySource(partitions: readonly PartitionSummary[]): Map<string, PartitionSummary[]> {
  const groups = new Map<string, PartitionSummary[]>();
  for (const partition of partitions) {
    if (!groups.get(partition.source)?.push(partition)) groups.set(partition.source, [partition]);
  }
  return groups;
}

/** Backticks keep a dot from being read as the end of a database's name. */
function tableArgument(name: string): string {
  return shellWord(/[.`]/.test(name) ? `\`${name.replaceAll("`", "``")}\`` : name);
}
