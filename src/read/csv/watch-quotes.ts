import { LF, QUOTE } from "../../values/ascii.js";
import { kindOf } from "./cell-kinds.js";
import { oftenGoesUnquoted, quoteGuess } from "./detect-quote.js";
import type { Table } from "./detect-table.js";
import { recordOf } from "./row-sorter.js";
import { bytesOf, MATCHED_BYTES, type Watcher } from "./watcher.js";
import { QUOTED, writtenFields } from "./written-fields.js";

const QUOTED_FIELD = new RegExp(`(^|\\t) *${QUOTED.doubled.source} *(\\t|\\r?\\n|$)`);

/** Two stray quotes make one field of all that lies between them. Then each line of the record would be a row itself. */
export function watchMergedRows({ dialect: { delimiter }, width, kinds, first, header }: Table): Watcher {
  const isRow = (line: string): boolean => {
    const cells = line.split(delimiter);
    if (cells.length !== width) return false;
    if (oftenGoesUnquoted(delimiter)) return true;
    // Commas in a text of several lines may add up by chance.
    const typed = kinds.flatMap((kind, at) =>
      kind === "number" || kind === "date" ? [[kind, kindOf(cells[at]!)]] : [],
    );
    return typed.length > 0 && typed.every(([kind, found]) => found === kind || found === "missing");
  };
  return (batch, { faults }) => {
    const { rows, lines } = batch;
    if (width === 1 || (header && first.written.includes(QUOTE))) return "settled";
    for (let row = 0; row < rows; row++) {
      if ((row + 1 < rows && lines[row + 1] === lines[row]! + 1) || faults.has(row)) continue;
      const record = recordOf(batch, row);
      if (!record.subarray(0, -1).includes(LF)) continue;
      const parts = record.toString().split(/\r?\n/).filter(Boolean);
      if (parts.length > 1 && parts.every(isRow)) {
        const evidence = `that is usual, though here they join ${parts.length} lines that could each be a row`;
        return { ...quoteGuess('"', evidence, ""), line: lines[row] };
      }
      // A field that needs its quotes shows a writer that quotes.
      return "settled";
    }
    return undefined;
  };
}

/** In tab-separated text, `"Cy"` may be just that. A writer that quotes does so where it must, or throughout a column. */
export function watchNeedlessQuotes({ first, header }: Table): Watcher {
  return (batch) => {
    if (header && first.written.includes(QUOTE)) return "settled";
    if (!/(^|[\t\n]) *"/.test(bytesOf(batch).includes(QUOTE) ? bytesOf(batch).toString("latin1") : ""))
      return undefined;
    const rows: number[] = [];
    for (let row = 0; row < batch.rows; row++) if (recordOf(batch, row).includes(QUOTE)) rows.push(row);
    const texts = rows.map((row) => recordOf(batch, row).toString("latin1", 0, MATCHED_BYTES));
    const doubtful = rows.find((_, at) => QUOTED_FIELD.test(texts[at]!));
    if (doubtful === undefined) return undefined;

    const { records, isSound } = writtenFields(texts.join(""), "\t", QUOTED.doubled);
    const isNeeded = (field: string): boolean => /^".*[",\t\r\n].*"$/s.test(field) || (header && field === '""');
    const isAlways = (column: number): boolean => records.every((record) => record[column]?.startsWith('"'));
    const isHabit = batch.rows > 1 && rows.length > batch.rows / 2 + 0.5 && records[0]?.some((_, at) => isAlways(at));
    if (isSound && (isHabit || records.some((record) => record.some(isNeeded)))) return "settled";
    const evidence = "that is usual, though nothing shows that this file's writer quotes";
    return { ...quoteGuess('"', evidence, ""), line: batch.lines[doubtful] };
  };
}
