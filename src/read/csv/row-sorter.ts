import { isUtf8 } from "node:buffer";
import { CsExportError } from "../../base/errors.js";
import { type RowFault, Tag } from "../../frame/frame.js";
import { CR, LF } from "../../values/ascii.js";
import type { TextInput } from "../input.js";
import type { Dialect } from "./dialect.js";
import type { Shape } from "./shape.js";
import { escapeHint, withoutLineEnd } from "./tokenize.js";
import { Flaw, type Tokenizer } from "./tokenizer.js";

const BYTE_ORDER_MARK = Buffer.from("\ufeff");
/** What database clients and Markdown put under a table. No cut row can look like these. */
const CLOSING_LINE = /^(\(\d+ rows?( affected)?\)|\d+ rows? (selected\.|in set.*)|```)$/;

export interface RowRules extends Shape {
  readonly dialect: Dialect;
  readonly padRows: boolean;
  /** The header as written, without its line end, where a row that equals it is no data. */
  readonly repeatableHeader?: Buffer;
}

/** Sorts the records of one pass into rows, faulty rows, and what is passed over. */
export class RowSorter {
  repeatedHeaders = 0;
  #lastIsEmpty: boolean;
  #firstShortLine: number | undefined;

  constructor(
    private readonly text: TextInput,
    private readonly rules: RowRules,
  ) {
    this.#lastIsEmpty = rules.lastIsEmpty && !rules.padRows;
  }

  /** Moves the rows from record `from` on to the front of the batch, sets its `rows`, and returns their faults. */
  sort(batch: Tokenizer, from: number): Map<number, RowFault> {
    const { width, dialect, repeatableHeader } = this.rules;
    const { recordStarts, recordEnds, fieldCounts, flaws } = batch;
    const isValid = isUtf8(batch.bytes.subarray(recordStarts[0], recordEnds[batch.rows - 1]));
    const longestBlank = (width - 1) * Buffer.byteLength(dialect.delimiter) + 2;
    const faults = new Map<number, RowFault>();
    let kept = 0;
    for (let row = from; row < batch.rows; row++) {
      const isRegular = fieldCounts[row] === width && flaws[row] === 0;
      const length = recordEnds[row]! - recordStarts[row]!;
      if (isRegular ? length <= longestBlank && this.#isBare(batch, row) : this.#isFiller(batch, row)) continue;
      if (repeatableHeader && isHeader(batch, row, repeatableHeader)) {
        this.repeatedHeaders++;
        continue;
      }
      const fault =
        (isRegular ? undefined : this.#fit(batch, row)) ?? (isValid ? undefined : this.#badBytes(batch, row));
      if (fault) faults.set(kept, fault);
      else if (this.#lastIsEmpty) this.#watchLastColumn(batch, row);
      if (kept < row) moveRow(batch, row, kept);
      kept++;
    }
    batch.rows = kept;
    return faults;
  }

  /** Nothing but delimiters. With the right field count, spaces and `""` are values. */
  #isBare(batch: Tokenizer, row: number): boolean {
    const { width, dialect } = this.rules;
    return withoutLineEnd(recordOf(batch, row)).length === (width - 1) * Buffer.byteLength(dialect.delimiter);
  }

  #isFiller(batch: Tokenizer, row: number): boolean {
    const first = row * batch.width;
    const firstByte = batch.bytes[batch.recordStarts[row]!];
    if (firstByte === LF || (firstByte === CR && batch.fieldCounts[row] === 1 && batch.tags[first] === Tag.Null))
      return true;
    if (batch.flaws[row] !== 0 || batch.ends[first]! - batch.starts[first]! > 80) return false;
    if (batch.fieldCounts[row]! > 1 && batch.bytes[batch.starts[first]!]! > 0x20 && batch.tags[first] !== Tag.Null)
      return false;
    const text = recordOf(batch, row).toString().replaceAll(this.rules.dialect.delimiter, "").trim();
    // DOS programs end a file with Ctrl-Z.
    return text === "" || text === "\x1a" || (batch.fieldCounts[row] === 1 && CLOSING_LINE.test(text));
  }

  /** Pads a row that may be short, or says why the record is no row. */
  #fit(batch: Tokenizer, row: number): RowFault | undefined {
    const { width, mostFields, padRows, dialect } = this.rules;
    const count = batch.fieldCounts[row]!;
    const flaws = batch.flaws[row]!;
    if (flaws & Flaw.StrayQuote) {
      return {
        reason: "a quoted field has text after its closing quote: a quote was left open, or one inside is not doubled",
        hint: escapeHint(recordOf(batch, row), dialect) ?? "If quotes are plain text in this file, use --quote ''.",
      };
    }
    if (count > width && count <= mostFields && flaws === 0) return undefined;
    if (count < width && (padRows || (count === width - 1 && this.#lastIsEmpty))) {
      this.#firstShortLine ??= batch.lines[row];
      // A NULL of no bytes would be an empty field, which may mean ''.
      const missing = [row * width + count, (row + 1) * width] as const;
      batch.tags.fill(Tag.Null, ...missing);
      batch.starts.fill(0, ...missing);
      batch.ends.fill(1, ...missing);
      return undefined;
    }
    const advice =
      count < width
        ? "Use --pad-rows to fill short rows with NULL, or --skip-footer N for notes under the table."
        : "Put quotes round values that hold the delimiter, or check --delimiter and --skip-rows.";
    return { reason: wrongCount(count, width), hint: escapeHint(recordOf(batch, row), dialect) ?? advice };
  }

  #badBytes(batch: Tokenizer, row: number): RowFault | undefined {
    if (isUtf8(recordOf(batch, row))) return undefined;
    const first = row * batch.width;
    let column = 0;
    const isValid = (cell: number): boolean => isUtf8(batch.bytes.subarray(batch.starts[cell], batch.ends[cell]));
    while (column < batch.width - 1 && isValid(first + column)) column++;
    return { ...invalidBytes(this.text), column };
  }

  #watchLastColumn({ starts, ends, width, lines, fieldCounts }: Tokenizer, row: number): void {
    const last = (row + 1) * width - 1;
    if (ends[last] === starts[last] || fieldCounts[row]! < width) return;
    this.#lastIsEmpty = false;
    if (this.#firstShortLine === undefined) return;
    const reason = `${wrongCount(width - 1, width)}, and the last column is not empty throughout: see line ${lines[row]}`;
    throw new CsExportError("INPUT_MALFORMED", reason, {
      file: this.text.bytes.name,
      line: this.#firstShortLine,
      hint: "Use --pad-rows to fill short rows with NULL.",
    });
  }
}

export function invalidBytes({ encoding }: TextInput): { reason: string; hint: string } {
  return {
    reason: `has bytes that are not valid ${encoding.toUpperCase()}`,
    hint: "If the file has another encoding, state it with --encoding.",
  };
}

export function recordOf({ bytes, recordStarts, recordEnds }: Tokenizer, row: number): Buffer {
  return bytes.subarray(recordStarts[row], recordEnds[row]);
}

function wrongCount(count: number, width: number): string {
  return `has ${count} field${count === 1 ? "" : "s"}, expected ${width}`;
}

/** Files that were joined end to end may each bring a byte-order mark. */
function isHeader(batch: Tokenizer, row: number, header: Buffer): boolean {
  const { bytes } = batch;
  let start = batch.recordStarts[row]!;
  if (bytes[start] === 0xef && BYTE_ORDER_MARK.equals(bytes.subarray(start, start + 3))) start += 3;
  const extra = batch.recordEnds[row]! - start - header.length;
  if (extra < 0 || extra > 2) return false;
  for (let at = 0; at < header.length; at++) if (bytes[start + at] !== header[at]) return false;
  return withoutLineEnd(bytes.subarray(start, batch.recordEnds[row])).length === header.length;
}

function moveRow(batch: Tokenizer, from: number, to: number): void {
  const { width, starts, ends, tags } = batch;
  for (let source = from * width, target = to * width; target < (to + 1) * width; source++, target++) {
    starts[target] = starts[source]!;
    ends[target] = ends[source]!;
    tags[target] = tags[source]!;
  }
  batch.recordStarts[to] = batch.recordStarts[from]!;
  batch.recordEnds[to] = batch.recordEnds[from]!;
  batch.lines[to] = batch.lines[from]!;
}
