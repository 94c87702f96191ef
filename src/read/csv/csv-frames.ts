import { type TaskOptions, inform } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import { type Frame, type SourceColumn, Tag, cellText } from "../../frame/frame.js";
import type { TextInput } from "../input.js";
import { type Table, textFrom } from "./detect-table.js";
import type { RejectFormat } from "./reject-format.js";
import { RowSorter, recordOf } from "./row-sorter.js";
import { tokenize } from "./tokenize.js";
import { Tokenizer } from "./tokenizer.js";
import { withoutFooter } from "./without-footer.js";

const TOTAL = /^\s*((grand |sub)?totals?|sum|summe|gesamt|insgesamt|totaal|totale|итого|合計|合计)\s*:?\s*$/iu;

export interface CsvReading {
  readonly text: TextInput;
  readonly table: Table;
  readonly columns: readonly SourceColumn[];
  readonly rejects: RejectFormat;
  readonly skipFooter: number;
  readonly task: TaskOptions;
}

export async function* csvFrames(reading: CsvReading): AsyncGenerator<Frame> {
  const { text, table, skipFooter, task } = reading;
  const sorter = new RowSorter(text, table);
  let skipped = table.first.line - 1 - (table.separatorLine ? 1 : 0);
  let headersLeft = table.header ? 1 : 0;
  let footerLine: number | undefined;

  const whole = textFrom(text, table.dialect, table.first.line);
  const chunks = skipFooter > 0 ? withoutFooter(whole, skipFooter, (records) => (skipped += records)) : whole.chunks;
  for await (const batch of tokenize({ ...whole, chunks }, table.width)) {
    const records = batch.rows - headersLeft;
    const faults = sorter.sort(batch, headersLeft);
    headersLeft = 0;
    skipped += records - batch.rows;
    if (batch.rows === 0) continue;
    const frame = frameOf(reading, batch, faults, skipped);
    footerLine = endsWithFooter(frame) ? frame.places[frame.rows - 1] : undefined;
    skipped = 0;
    yield frame;
  }
  if (skipped > 0) yield frameOf(reading, new Tokenizer(table.dialect, 0, 1), new Map(), skipped);

  const file = text.bytes.name;
  if (sorter.repeatedHeaders > 0) inform(task, `${file}: skipped the header where it is repeated among the rows`);
  if (footerLine !== undefined && skipFooter === 0) {
    warn(
      task,
      "GUESSED_FOOTER",
      `${file}: line ${footerLine} looks like a total or a note, but is read as a row. --skip-footer N leaves it out.`,
    );
  }
}

function frameOf(
  { text, columns, rejects }: CsvReading,
  batch: Tokenizer,
  faults: Frame["faults"],
  skipped: number,
): Frame {
  const { rows, bytes, starts, ends, tags, lines: places } = batch;
  const record = (row: number): Buffer => rejects.record(recordOf(batch, row));
  return { columns, rows, bytes, starts, ends, tags, places, faults, skipped, fraction: text.bytes.fraction, record };
}

function endsWithFooter(frame: Frame): boolean {
  const row = frame.rows - 1;
  if (frame.faults.has(row) || frame.columns.length < 2) return false;
  const first = row * frame.columns.length;
  const filled = frame.columns
    .map((_, column) => column)
    .filter((at) => frame.tags[first + at] !== Tag.Null && frame.ends[first + at]! > frame.starts[first + at]!);
  if (filled.length === 0 || frame.ends[first + filled[0]!]! - frame.starts[first + filled[0]!]! > 1000) return false;
  const words = cellText(frame, row, filled[0]!) ?? "";
  return TOTAL.test(words) || (filled.length === 1 && filled[0] === 0 && /:\s|(\S+\s+){4}/.test(words));
}
