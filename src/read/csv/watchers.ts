import type { ReadOptions } from "../options.js";
import type { Table } from "./detect-table.js";
import { watchEscapes, watchLegacyText, watchLineEnds, watchQuotedEscapes } from "./watch-dumps.js";
import { watchEmptyFields, watchNullMarks } from "./watch-nulls.js";
import { watchMergedRows, watchNeedlessQuotes } from "./watch-quotes.js";
import type { Watcher } from "./watcher.js";

const HASH = 0x23;

/** For one pass: a watcher for each reading that no option states, and that a later row may put in doubt. */
export function watchersFor(table: Table, options: ReadOptions): Watcher[] {
  const { dialect, syntax } = table;
  const isPlain = syntax.name === undefined && options.escape === undefined && !dialect.widths;
  const isQuoteOpen = options.quote === undefined && syntax.exporter.quote === undefined && dialect.quote === '"';
  return [
    isPlain && watchEscapes(table),
    isPlain && options.empty === undefined && watchEmptyFields(table),
    isPlain && (dialect.delimiter === "," || table.width === 1) && watchNullMarks(table),
    isPlain && !options.lineEnd && (dialect.delimiter === "\t" || table.width === 1) && watchLineEnds(table),
    isPlain && dialect.quote === '"' && watchQuotedEscapes(table),
    isQuoteOpen && watchMergedRows(table),
    isQuoteOpen && dialect.delimiter === "\t" && watchNeedlessQuotes(table),
    options.comment === undefined && !syntax.exporter.isExact && watchComments(table),
    table.hasRawBytes && options.encoding === undefined && watchLegacyText(),
  ].filter((watcher) => watcher !== false);
}

/** A comment that happens to have the table's number of fields. */
function watchComments({ kinds, width }: Table): Watcher {
  const pattern = kinds[0] === "number" || kinds[0] === "date" ? /^#(?![A-Z/0]+[!?]?(\W|$))/ : /^#+ \S/;
  return ({ bytes, rows, recordStarts, recordEnds, lines }, { faults }) => {
    for (let row = 0; row < rows; row++) {
      const start = recordStarts[row]!;
      if (bytes[start] !== HASH || faults.has(row)) continue;
      if (!pattern.test(bytes.toString("latin1", start, Math.min(start + 12, recordEnds[row]!)))) continue;
      return {
        code: "GUESSED_COMMENT",
        line: lines[row],
        chosen: "a line that starts with # is read as a row",
        evidence: `it has the table's ${width === 1 ? "one field" : `${width} fields`}`,
        alternatives: [{ reading: "comments", flag: "--comment '#'" }],
        flag: "--comment ''",
        options: { comment: "" },
      };
    }
    return undefined;
  };
}
