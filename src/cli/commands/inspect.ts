import type { Command } from "commander";
import { type InputOptions, inspect, type InspectedColumn, type Inspection, type InspectOptions } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { FILES_ARGUMENT, withInput } from "../input.js";
import { run } from "../run.js";
import { alignedLines, byteSize, counted, grouped } from "../text.js";

export function addInspect(program: Command): void {
  const command = addCommand(program, {
    name: "inspect",
    description: "show what was detected, each column's type and why, the first rows and the partitions",
    examples: ["inspect orders.csv", "inspect --chunk-rows 500000 --json 'exports/*.jsonl.gz'"],
  });
  command.argument(...FILES_ARGUMENT).action((files: string[]) =>
    run(command, async ({ reporter, task }) => {
      const options = givenOptions<InputOptions & InspectOptions>(command);
      const inspection = await withInput(files, options, (frame) => inspect(frame, { ...options, ...task }));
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
