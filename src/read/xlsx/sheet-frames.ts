import type { Guess } from "../../base/notices.js";
import { type TaskOptions, inform } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import { FRAME_BYTES, FrameBuilder } from "../../frame/frame-builder.js";
import { type Frame, type RowFault, type SourceColumn, type Tag, cellText } from "../../frame/frame.js";
import { jsonRecord } from "../../frame/json-record.js";
import { footerGuess } from "../csv/locate-table.js";
import { type CellRange, lettersOf } from "./cell-range.js";
import { MergeFiller, mergeGuess, spansCellsOf } from "./merged-cells.js";
import { RowReader } from "./row-reader.js";
import type { SheetTable, TableOptions } from "./sheet-table.js";
import type { Sheet } from "./workbook.js";

const RECALCULATE = "Open the workbook in Excel or LibreOffice, recalculate it, and save it.";

export interface SheetReading {
  readonly sheet: Sheet;
  readonly file: string;
  readonly table: SheetTable;
  readonly columns: readonly SourceColumn[];
  readonly options: TableOptions;
  readonly task: TaskOptions;
  /** Reports the table's guesses and these, each once. */
  readonly report: (...guesses: Guess[]) => void;
}

export async function* sheetFrames(reading: SheetReading): AsyncGenerator<Frame> {
  const { sheet, file, table, columns, options, task, report } = reading;
  report();
  const reader = new RowReader(sheet, file);
  const builder = new FrameBuilder(columns);
  const filler = table.merges.length > 0 ? new MergeFiller(table.merges, table) : undefined;
  const isHeader = headerMatcher(table);
  const body = { ...table, top: table.top + (table.header ? 1 : 0), bottom: 0 };
  const take = (): Frame => builder.take(reader.text.bytes, jsonRecord, reader.fraction);
  let merge: CellRange | undefined;
  let placeholder: { row: number; cell: string } | undefined;
  let lastCells: string[] = [];
  let repeatsHeader = false;
  let previous = 0;
  reader.onMerge = (range) => (merge ??= spansCellsOf(range, body) ? range : undefined);

  for await (const batch of reader.batches()) {
    while (batch.nextRow()) {
      const { row } = reader;
      builder.skipped += row - previous - 1;
      previous = row;
      const isInBody = row >= body.top && row <= table.bottom;
      if (!isInBody || isHeader(reader)) {
        if (row !== table.top) builder.skipped++;
        repeatsHeader ||= isInBody;
        reader.text.length = reader.bounds[0]!;
        continue;
      }
      const first = builder.startRow();
      const fault = placeCells(reader, table, builder, first);
      filler?.fill(row, first, builder, reader.text);
      builder.endRow((body.bottom = row), fault);
      if (reader.placeholder >= 0) placeholder ??= { row, cell: `${lettersOf(reader.placeholder)}${row}` };
      if (!builder.full && reader.text.length < FRAME_BYTES) continue;
      const frame = take();
      lastCells = lastRowOf(frame);
      yield frame;
      reader.text.length = 0;
    }
  }

  const frame = take();
  if (frame.rows > 0) lastCells = lastRowOf(frame);
  const footer = options.skipFooter === undefined && footerGuess(lastCells, { file, row: body.bottom });
  if (footer) report(footer);
  if (merge && options.mergedCells === undefined) report(mergeGuess(file, merge));
  if (repeatsHeader) inform(task, `${file}: skipped the header where it is repeated among the rows`);
  if (placeholder) {
    const reason = "a formula's stored result is 0, and may be a placeholder: the workbook asks to be recalculated";
    warn(task, "INPUT_INCOMPLETE", reason, { file, ...placeholder, hint: RECALCULATE });
  }
  if (frame.rows > 0 || frame.skipped > 0) yield frame;
}

function placeCells(
  reader: RowReader,
  { left, right }: CellRange,
  builder: FrameBuilder,
  first: number,
): RowFault | undefined {
  const { count, columns, tags, bounds, text, uncomputed } = reader;
  let fault: RowFault | undefined;
  for (let n = 0; n < count; n++) {
    const column = columns[n]!;
    const isInside = column >= left && column <= right;
    if (isInside) builder.setCell(first + column - left, tags[n] as Tag, bounds[n]!, bounds[n + 1]!);
    if (isInside && column !== uncomputed) continue;
    const value = text.bytes.toString("utf8", bounds[n], bounds[n + 1]);
    fault ??= isInside
      ? { reason: "the formula has no stored result", hint: RECALCULATE, column: column - left, value }
      : {
          reason: `cell ${lettersOf(column)}${reader.row} is outside the table's columns, ${lettersOf(left)} to ${lettersOf(right)}`,
          hint: "Clear the cell, or give its column a name in the header.",
          value,
        };
  }
  return fault;
}

/** Printed reports repeat their header. In a single column, the name may well be one of the values. */
function headerMatcher({ header, firstRecord, left }: SheetTable): (reader: RowReader) => boolean {
  const names = firstRecord.flatMap((name, index) =>
    name ? [{ column: left + index, bytes: Buffer.from(name) }] : [],
  );
  if (!header || names.length < 2) return () => false;
  return ({ count, columns, bounds, text }) =>
    count === names.length &&
    names.every(({ column, bytes }, n) => columns[n] === column && bounds[n + 1]! - bounds[n]! === bytes.length) &&
    names.every(({ bytes }, n) => bytes.equals(text.bytes.subarray(bounds[n], bounds[n + 1])));
}

function lastRowOf(frame: Frame): string[] {
  return frame.columns.map((_, column) => cellText(frame, frame.rows - 1, column) ?? "");
}
