import { isUtf8 } from "node:buffer";
import { CsExportError } from "../../base/errors.js";
import type { Guess } from "../../base/notices.js";
import type { TextInput } from "../input.js";
import { MAX_COLUMNS } from "../limits.js";
import type { ReadOptions } from "../options.js";
import { type CellKind, kindOfColumn, reachOf } from "./cell-kinds.js";
import type { Syntax } from "./detect-syntax.js";
import type { Dialect } from "./dialect.js";
import { escapeHint } from "./escapes.js";
import { isUnderline, lacksFirstName, startGuesses } from "./first-rows.js";
import { locateTable } from "./locate-table.js";
import { invalidBytes } from "./row-faults.js";
import type { RowRules } from "./row-sorter.js";
import { type Sample, type SampledRecord, sampleRecords } from "./sample-records.js";
import { type Shape, shapeOf } from "./shape.js";
import { type DelimitedText, afterLines, tokenize, withoutLineEnd } from "./tokenize.js";
import { Flaw } from "./flaw.js";

/** How far into a file to look for a value in a last column that starts out empty. */
const SEARCHED_BYTES = 32 << 20;

/** Where the table lies in delimited text, and how its records are read. */
export interface Table extends RowRules {
  readonly syntax: Syntax;
  /** The header, or else the first row. */
  readonly first: SampledRecord;
  readonly header: boolean;
  /** A client's line of dashes under the header. */
  readonly underline: SampledRecord | undefined;
  /** The header has no field for the first column. */
  readonly hasRowNames: boolean;
  /** Of the first columns, in the sample. */
  readonly kinds: readonly CellKind[];
  readonly guesses: readonly Guess[];
}

export function textFrom(text: TextInput, dialect: Dialect, firstLine: number): DelimitedText {
  return { file: text.bytes.name, dialect, firstLine, chunks: afterLines(text.chunks(), firstLine - 1) };
}

export async function detectTable(text: TextInput, syntax: Syntax, options: ReadOptions): Promise<Table> {
  const { name: file, live = false } = text.bytes;
  const { dialect, exporter } = syntax;
  const { isExact = false, endMarker } = exporter;
  const keepsBlankRows = options.blankRows ? options.blankRows === "keep" : isExact;
  const sample = withoutFooter(
    await sampleRecords(textFrom(text, dialect, syntax.firstLine), live),
    options.skipFooter,
  );
  const isOneColumn = sample.records.every(({ fieldCount }) => fieldCount === 1);
  const isFilled = ({ cells, written, fieldCount }: SampledRecord): boolean =>
    reachOf(cells) > 0 || written.includes('"') || (keepsBlankRows && (isOneColumn || fieldCount > 1));
  const underline = isExact
    ? undefined
    : sample.records.find((_, at) => isUnderline(sample.records, at, options.nulls));
  const records = sample.records.filter((record) => record !== underline);

  // A title would be cut into fixed-width fields like any row, and an exporter writes none.
  const skipRows = options.skipRows ?? (isExact || (dialect.widths && !underline) ? 0 : undefined);
  const location = locateTable(
    records.map((record) => ({ ...record, isFilled: isFilled(record) })),
    { nulls: options.nulls, skipRows, header: options.header ?? exporter.header },
    (line) => ({ file, line }),
  );
  if (!location) throw emptyError(file, options);
  const [top, ...below] = records.slice(location.start).filter(isFilled) as [SampledRecord, ...SampledRecord[]];
  const isUnderlined = underline?.line === top.line + 1;
  const header = options.header ?? (isUnderlined || location.header);
  checkFirst(top, header, text, dialect);

  const written = withoutLineEnd(top.written);
  const rows = header ? below.filter((record) => !withoutLineEnd(record.written).equals(written)) : [top, ...below];
  const isNameShort = header && lacksFirstName(top, rows);
  const hasRowNames = isNameShort && exporter.hasRowNames === true;
  const first = hasRowNames ? { ...top, cells: ["", ...top.cells], fieldCount: top.fieldCount + 1 } : top;
  const padRows = options.padRows ?? false;
  const width = dialect.widths?.length ?? (isExact && !padRows ? first.fieldCount : undefined);
  const shape: Shape = width
    ? { width, mostFields: width, lastIsEmpty: false }
    : await shapeOf(first, { ...sample, records: rows }, { header, padRows }, async (column, fields) =>
        live ? false : findValue(textFrom(text, dialect, rows[0]?.line ?? first.line), column, fields),
      );
  const kinds = first.cells
    .slice(0, 100)
    .map((_, at) => kindOfColumn(rows.slice(0, 30).map(({ cells }) => cells[at] ?? "")));
  // Among nothing but text, a column's name may well be one of its values.
  const isRepeatable =
    header && ((shape.width > 1 && !isExact) || kinds.some((kind) => kind !== "text" && kind !== "missing"));
  const table = {
    ...shape,
    ...{ syntax, dialect, first, header, hasRowNames, kinds, padRows, keepsBlankRows, endMarker, isNameShort },
    underline: header && isUnderlined ? underline : undefined,
    hasRawBytes: exporter.hasRawBytes === true && text.encoding === "utf-8",
    hasRowCounts: (header && isUnderlined) || syntax.name === "sqlserver",
    repeatableHeader: isRepeatable ? written : undefined,
  };
  const above = records.slice(0, location.start);
  return { ...table, guesses: startGuesses({ ...table, file, above, rows, located: location.guesses }, options) };
}

function withoutFooter(sample: Sample, count = 0): Sample {
  if (!sample.complete || count === 0) return sample;
  const end = sample.records.findLastIndex(({ written }) => withoutLineEnd(written).length > 0) + 1;
  return { ...sample, records: sample.records.slice(0, Math.max(0, end - count)) };
}

function emptyError(file: string, { skipRows, skipFooter }: ReadOptions): CsExportError {
  const rest = skipRows || skipFooter ? " after --skip-rows and --skip-footer" : "";
  return new CsExportError("INPUT_EMPTY", `the input is empty${rest}: it has no header and no rows`, { file });
}

function checkFirst(first: SampledRecord, isHeader: boolean, text: TextInput, dialect: Dialect): void {
  const { written, strayQuote, line, fieldCount } = first;
  const place = { file: text.bytes.name, line };
  if (fieldCount > MAX_COLUMNS) {
    const reason = `has ${fieldCount} columns; the limit is ${MAX_COLUMNS}`;
    throw new CsExportError("INPUT_LIMIT", reason, { ...place, hint: "Check --delimiter." });
  }
  if (isHeader && !isUtf8(written)) {
    const { reason, hint } = invalidBytes(text.encoding, dialect);
    throw new CsExportError("ENCODING", `the header ${reason}`, { ...place, hint });
  }
  if (isHeader && strayQuote) {
    const hint = escapeHint(written, dialect) ?? "Check --quote and --delimiter, or skip a title with --skip-rows.";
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
