import { isUtf8 } from "node:buffer";
import { CsExportError } from "../../base/errors.js";
import type { TaskOptions } from "../../base/task.js";
import { readTextHead } from "../bytes/lookahead.js";
import type { TextInput } from "../input.js";
import { MAX_COLUMNS } from "../limits.js";
import type { ReadOptions } from "../options.js";
import { kindOfColumn, reachOf } from "./cell-kinds.js";
import { detectDialect } from "./detect-dialect.js";
import type { Dialect } from "./dialect.js";
import { findTable } from "./find-table.js";
import { judgeHeader } from "./judge-header.js";
import { reportGuesses } from "./report-guesses.js";
import { type RowRules, invalidBytes } from "./row-sorter.js";
import { type Sample, type SampledRecord, sampleRecords } from "./sample-records.js";
import { shapeOf } from "./shape.js";
import { type DelimitedText, afterLines, escapeHint, tokenize, withoutLineEnd } from "./tokenize.js";
import { Flaw } from "./tokenizer.js";

/** How far into a file to look for a value in a last column that starts out empty. */
const SEARCHED_BYTES = 32 << 20;

/** Where the table lies in delimited text, and how its records are read. */
export interface Table extends RowRules {
  /** Excel's `sep=;` line, or nothing. */
  readonly separatorLine: string;
  /** The header, or else the first row. */
  readonly first: SampledRecord;
  readonly header: boolean;
}

export function textFrom(text: TextInput, dialect: Dialect, firstLine: number): DelimitedText {
  return { file: text.bytes.name, dialect, firstLine, chunks: afterLines(text.chunks(), firstLine - 1) };
}

/** `head` is the start of the text. */
export async function detectTable(
  text: TextInput,
  head: Buffer,
  options: ReadOptions,
  task: TaskOptions,
): Promise<Table> {
  const { name: file, live = false } = text.bytes;
  const [separatorLine = "", , separator] =
    /^("?)sep=([^\r\n"])\1\2*(?:\r\n?|\n)/iu.exec(head.toString("utf8", 0, 4096)) ?? [];
  const skipped = Math.max(options.skipRows ?? 0, separatorLine ? 1 : 0);
  if (skipped > 0) head = await readTextHead(afterLines(text.chunks(), skipped), live);
  const dialect = detectDialect(head.toString(), file, { ...options, delimiter: options.delimiter ?? separator });

  const sample = withoutFooter(await sampleRecords(textFrom(text, dialect, skipped + 1), live), options.skipFooter);
  const cells = sample.records.map((record) => withoutNulls(record, options.nulls));
  const start = options.skipRows === undefined ? findTable(cells, options.header !== false) : 0;
  const hasText = (record: SampledRecord): boolean => reachOf(record.cells) > 0 || record.written.includes('"');
  const [first, ...below] = sample.records.slice(start).filter(hasText);
  if (!first) throw emptyError(file, options);
  if (first.fieldCount > MAX_COLUMNS) {
    const reason = `has ${first.fieldCount} columns; the limit is ${MAX_COLUMNS}`;
    throw new CsExportError("INPUT_LIMIT", reason, { file, line: first.line, hint: "Check --delimiter." });
  }

  const belowCells = below.map((record) => withoutNulls(record, options.nulls));
  const header = options.header ?? judgeHeader(withoutNulls(first, options.nulls), belowCells) !== "data";
  if (header) checkHeader(first, text, dialect);
  const written = withoutLineEnd(first.written);
  const rows = header ? below.filter((record) => !withoutLineEnd(record.written).equals(written)) : [first, ...below];
  const padRows = options.padRows ?? false;
  const shape = await shapeOf(first, { ...sample, records: rows }, { header, padRows }, async (column, fields) =>
    live ? false : findValue(textFrom(text, dialect, rows[0]?.line ?? first.line), column, fields),
  );
  // In a single column of text, the column's name may well be one of its values.
  const isRepeatable = header && (shape.width > 1 || kindOfColumn(rows.map((row) => row.cells[0]!)) !== "text");
  const table = {
    ...shape,
    dialect,
    padRows,
    separatorLine,
    first,
    header,
    repeatableHeader: isRepeatable ? written : undefined,
  };
  reportGuesses({ ...table, file, title: sample.records.slice(0, start).find(hasText), rows }, options, task);
  return table;
}

function withoutFooter(sample: Sample, count = 0): Sample {
  if (!sample.complete || count === 0) return sample;
  const end = sample.records.findLastIndex(({ written }) => withoutLineEnd(written).length > 0) + 1;
  return { ...sample, records: sample.records.slice(0, Math.max(0, end - count)) };
}

function withoutNulls({ cells }: SampledRecord, nulls: readonly string[] | undefined): readonly string[] {
  return nulls ? cells.map((cell) => (cell && nulls.includes(cell) ? "NULL" : cell)) : cells;
}

function emptyError(file: string, { skipRows, skipFooter }: ReadOptions): CsExportError {
  const rest = skipRows || skipFooter ? " after --skip-rows and --skip-footer" : "";
  return new CsExportError("INPUT_EMPTY", `the input is empty${rest}: it has no header and no rows`, { file });
}

function checkHeader({ written, strayQuote, line }: SampledRecord, text: TextInput, dialect: Dialect): void {
  const place = { file: text.bytes.name, line };
  if (!isUtf8(written)) {
    const { reason, hint } = invalidBytes(text);
    throw new CsExportError("ENCODING", `the header ${reason}`, { ...place, hint });
  }
  if (strayQuote) {
    const hint =
      escapeHint(written, dialect) ?? "Check --quote and --delimiter, or pass over a title with --skip-rows.";
    throw new CsExportError("INPUT_MALFORMED", "the header has text after a closing quote", { ...place, hint });
  }
}

async function findValue(text: DelimitedText, column: number, fields: number): Promise<boolean> {
  let searched = 0;
  for await (const { rows, flaws, fieldCounts, recordStarts, recordEnds } of tokenize(text, column)) {
    for (let row = 0; row < rows; row++) if (flaws[row] === Flaw.Overflow && fieldCounts[row]! <= fields) return true;
    if ((searched += recordEnds[rows - 1]! - recordStarts[0]!) > SEARCHED_BYTES) break;
  }
  return false;
}
