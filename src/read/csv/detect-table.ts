import { isUtf8 } from "node:buffer";
import { CsExportError, shorten } from "../../base/errors.js";
import { type TaskOptions, inform, warn } from "../../base/task.js";
import { readTextHead } from "../bytes/lookahead.js";
import type { TextInput } from "../input.js";
import { MAX_COLUMNS } from "../limits.js";
import type { ReadOptions } from "../options.js";
import { isValue, kindOfColumn, reachOf } from "./cell-kinds.js";
import { detectDialect } from "./detect-dialect.js";
import type { Dialect } from "./dialect.js";
import { findTable } from "./find-table.js";
import { judgeHeader } from "./judge-header.js";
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
  report(table, sample.records.slice(0, start).find(hasText), rows, file, options, task);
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

/** Tells the user of each guess that changes which rows or values there are. */
function report(
  { first, header, dialect }: Table,
  title: SampledRecord | undefined,
  rows: readonly SampledRecord[],
  file: string,
  options: ReadOptions,
  task: TaskOptions,
): void {
  if (title) {
    const words = JSON.stringify(shorten(title.cells.join(" ").trim()));
    inform(
      task,
      `${file}: skipped the title ${words}; the table starts at line ${first.line}. --skip-rows overrides this.`,
    );
  }
  if (!header && options.header === undefined) {
    warn(
      task,
      `${file}: line ${first.line} looks like data, so it is read as a row. If it is the header, use --header.`,
    );
  }
  if (dialect.delimiter === "" && options.delimiter === undefined) {
    inform(task, `${file}: read as one column, as the first line has no delimiter. --delimiter overrides this.`);
  }
  const isSpaced = ({ cells }: SampledRecord): boolean => cells.slice(1).every((cell) => cell.startsWith(" "));
  if (
    first.cells.length > 1 &&
    isSpaced(first) &&
    rows[0]?.cells.slice(1).some((cell) => /^ +\S/.test(cell) && !isValue(cell))
  ) {
    const flag = `--delimiter '${dialect.delimiter} '`;
    warn(task, `${file}: a space follows each delimiter, and stays part of the text. To drop it, use ${flag}.`);
  }
  const [second, ...rest] = rows.map(({ cells }) => cells);
  if (header && second && rest.length > 1 && isSecondHeader(second, rest)) {
    warn(
      task,
      `${file}: line ${rows[0]!.line} looks like units or a second header, but is read as a row. See --skip-rows.`,
    );
  }
}

function isSecondHeader(record: readonly string[], below: readonly (readonly string[])[]): boolean {
  return record.length > 1 && !record.some(isValue) && judgeHeader(record, below) === "proven";
}
