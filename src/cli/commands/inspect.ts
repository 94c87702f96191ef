import type { Command } from "commander";
import { inspect, type InspectedColumn, type Inspection, type InspectOptions } from "../../index.js";
import {
  addExamples,
  addInputFlags,
  addOutputFlags,
  addPartitionFlags,
  addTableFlags,
  type InputFlags,
  statementOptions,
  type TableFlags,
  wholeNumber,
  withInput,
} from "../flags.js";
import { run } from "../run.js";
import { alignedLines, byteSize, counted, grouped } from "../text.js";

type Flags = InputFlags & TableFlags & Pick<InspectOptions, "head" | "transaction" | "chunkRows">;

export function addInspect(program: Command): void {
  const command = program
    .command("inspect")
    .description("show what was detected, each column's type and why, the first rows and the partitions")
    .option("--head <n>", "how many rows to show (default: 5)", wholeNumber);
  addTableFlags(command);
  addPartitionFlags(command);
  addInputFlags(command);
  addOutputFlags(command);
  addExamples(
    command,
    "cs-export inspect orders.csv",
    "cs-export inspect --chunk-rows 500000 --json 'exports/*.jsonl.gz'",
  );
  command.action((files: string[], flags: Flags) =>
    run(command, async ({ reporter, task }) => {
      const { head, transaction, chunkRows } = flags;
      const inspection = await withInput(files, flags, (frame) =>
        inspect(frame, { ...statementOptions(flags), head, transaction, chunkRows, ...task }),
      );
      reporter.answer(inspection, () => describe(inspection));
    }),
  );
}

function describe({ sources, columns, firstRows, partitions }: Inspection): string[] {
  const columnRows = columns.map((column) => [
    column.name,
    column.type,
    grouped(column.nulls),
    range(column),
    reason(column, sources.length > 1),
  ]);
  const sample = [columns.map(({ name }) => name), ...firstRows.map((row) => row.map((cell) => cell ?? "NULL"))];
  return [
    ...sources.map(describeSource),
    "",
    ...alignedLines([["COLUMN", "TYPE", "NULLS", "RANGE", "WHY"], ...columnRows]),
    ...(firstRows.length > 0 ? ["", ...alignedLines(sample.map((row) => [...row, ""]))] : []),
    "",
    ...alignedLines(partitions.map(({ index, rows, source }) => [`partition ${index}`, counted(rows, "row"), source])),
  ];
}

function describeSource(source: Inspection["sources"][number]): string {
  const quoted = (label: string, text: string | undefined): string | undefined =>
    text ? `${label} '${text}'` : undefined;
  const facts = [
    source.format,
    source.compression,
    source.encoding,
    quoted("delimiter", source.delimiter),
    quoted("quote", source.quote),
    quoted("escape", source.escape),
    quoted("records under", source.jsonPath),
    source.header === undefined ? undefined : source.header ? "a header" : "no header",
    source.skipRows ? `${counted(source.skipRows, "line")} skipped` : undefined,
    counted(source.rows, "row"),
    source.badRows ? `${grouped(source.badRows)} of them bad` : undefined,
    byteSize(source.bytes),
  ];
  return `${source.name}: ${facts.filter(Boolean).join(", ")}`;
}

function range({ min, max, longest }: InspectedColumn): string {
  return min === undefined ? (longest ? `up to ${grouped(longest)} long` : "") : `${min} to ${max}`;
}

function reason({ why, forcedBy }: InspectedColumn, namesFile: boolean): string {
  if (!forcedBy) return why;
  const { value, file, line, row } = forcedBy;
  const shown = value.length > 30 ? `${[...value].slice(0, 30).join("")}…` : value;
  return `${why}: "${shown}", ${namesFile ? `${file} ` : ""}${line === undefined ? `row ${row}` : `line ${line}`}`;
}
