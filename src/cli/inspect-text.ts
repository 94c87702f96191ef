import type { Guess, InspectedColumn, Inspection } from "../index.js";
import { alignedLines, byteSize, clipped, counted, grouped, LINE_WIDTH, printable, widthOf, wrapped } from "./text.js";

const WIDEST_NAME = 28;
const WIDEST_TYPE = 20;
const WIDEST_VALUE = 24;
const MOST_LISTED = 20;

/** No line is wider than 80 columns. */
export function describeInspection({ sources, guesses, columns, firstRows, partitions }: Inspection): string[] {
  const partitionRows = partitions.map(({ index, rows, source }) => [
    `partition ${index}`,
    counted(rows, "row"),
    source,
  ]);
  const sections = [
    abridged(sources, "file").flatMap((source) =>
      wrapped(typeof source === "string" ? source : describeSource(source), "", "  "),
    ),
    describeGuesses(guesses),
    describeColumns(columns, sources.length > 1),
    describeRows(columns, firstRows),
    abridged(alignedLines(partitionRows), "partition").map((line) => clipped(line, LINE_WIDTH)),
  ];
  return sections.filter((lines) => lines.length > 0).flatMap((lines, index) => (index > 0 ? ["", ...lines] : lines));
}

function abridged<Item>(items: readonly Item[], noun: string): (Item | string)[] {
  const rest = items.length - MOST_LISTED;
  return [
    ...items.slice(0, MOST_LISTED),
    ...(rest > 0 ? [`and ${counted(rest, `more ${noun}`)}, which --json lists`] : []),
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

/** Each reading once, however many files share it. */
function describeGuesses(guesses: readonly Guess[]): string[] {
  const byFlag = new Map(guesses.toReversed().map((guess) => [guess.flag, guess]));
  const lines = [...new Set(guesses.map(({ flag }) => flag))].flatMap((flag) => {
    const { chosen, evidence, alternatives } = byFlag.get(flag)!;
    const doubt =
      alternatives.length > 0 ? `; a guess, or else ${alternatives.map((other) => other.flag).join(" or ")}` : "";
    return wrapped(`${flag}: ${chosen}, as ${evidence}${doubt}`, "", "  ");
  });
  return lines.length > 0 ? ["DETECTED", ...lines] : [];
}

function describeColumns(columns: readonly InspectedColumn[], namesFile: boolean): string[] {
  const [heading = "", ...lines] = alignedLines([
    ["COLUMN", "TYPE", "NULLS", "RANGE"],
    ...columns.map((column) => [
      clipped(column.name, WIDEST_NAME),
      clipped(column.type, WIDEST_TYPE),
      grouped(column.nulls),
      range(column),
    ]),
  ]);
  return [
    heading,
    ...columns.flatMap((column, index) => {
      const origin = column.sourceName === column.name ? "" : `from "${column.sourceName}"; `;
      return [clipped(lines[index]!, LINE_WIDTH), ...wrapped(origin + reason(column, namesFile), "  ")];
    }),
  ];
}

/** Columns that do not fit beside the others continue below. */
function describeRows(columns: readonly InspectedColumn[], rows: Inspection["firstRows"]): string[] {
  if (rows.length === 0) return [];
  const blocks: string[][][] = [];
  let used = Infinity;
  columns.forEach(({ name }, index) => {
    const cells = [name, ...rows.map((row) => row[index] ?? "NULL")].map((cell) =>
      clipped(printable(cell), WIDEST_VALUE),
    );
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    used += 2 + width;
    if (used > LINE_WIDTH) [used, blocks[blocks.length]] = [width, cells.map(() => [])];
    cells.forEach((cell, row) => blocks.at(-1)![row]!.push(cell));
  });
  return blocks.flatMap((block, index) => [...(index > 0 ? [""] : []), ...alignedLines(block)]);
}

function range({ min, max, longest }: InspectedColumn): string {
  return min === undefined ? (longest ? `up to ${grouped(longest)} long` : "") : `${min} to ${max}`;
}

function reason({ why, forcedBy }: InspectedColumn, namesFile: boolean): string {
  if (!forcedBy) return why;
  const { value, file, line, row } = forcedBy;
  return `${why}: "${clipped(value, 31)}", ${namesFile ? `${file} ` : ""}${line === undefined ? `row ${row}` : `line ${line}`}`;
}
