import { requirePackage } from "../../base/require-package.js";
import type { ReadOptions } from "../options.js";
import { isValue, reachOf, type Records } from "./cell-kinds.js";
import type { Dialect } from "./dialect.js";
import { findTable } from "./find-table.js";

/** Among equals the earlier wins: a comma is the likeliest to be there by chance. */
const DELIMITERS = ["\t", "\x01", "\x1f", ";", "|", ","];
const SAMPLED_RECORDS = 100;

/** What the options leave open, judged from the start of the text. */
export function detectDialect(sample: string, file: string, options: ReadOptions): Dialect {
  const escape = options.escape ?? "";
  const stated = options.delimiter ?? (options.format === "tsv" ? "\t" : undefined);
  const quote = options.quote ?? (isSingleQuoted(sample, stated) ? "'" : '"');
  const delimiter = stated ?? detectDelimiter(sample, file, { quote, escape }, options);
  return { delimiter, quote, escape, keepsLoneCr: escape !== "" && escape !== quote && sample.includes("\n") };
}

function detectDelimiter(sample: string, file: string, rest: Omit<Dialect, "delimiter">, options: ReadOptions): string {
  const present = DELIMITERS.filter((delimiter) => sample.includes(delimiter));
  // The commonest case has nothing to weigh: commas alone, and one of them plainly in the first line.
  if (present.join("") === "," && /^[^"'\\\r\n,]*,/.test(sample)) return ",";
  const readings = present.map((delimiter) => {
    const records = split(sample, { ...rest, delimiter });
    const start = options.skipRows === undefined ? findTable(records, options.header !== false) : 0;
    const table = records.slice(start).filter((record) => record.length > 1 || reachOf(record) > 0);
    const isTitled = records.slice(0, start).some((record) => reachOf(record) > 0);
    return { delimiter, table, score: scoreOf(table, delimiter, isTitled) };
  });
  const best = readings.toSorted((a, b) => b.score - a.score)[0];
  if (best && best.score > 0) return best.delimiter;
  const underTitle = readings.find(({ delimiter, table }) => delimiter !== "," && isTableUnderTitle(table));
  if (underTitle) return underTitle.delimiter;
  if (/\.(tsv|tab)(\.\w+)?$/i.test(file)) return "\t";

  // One column. Its commas are text if they are in sentences or numbers; else they mark bad rows, or a missed title.
  const divided =
    readings.find(({ delimiter }) => delimiter === ",")?.table.filter((record) => record.length > 1) ?? [];
  const isText = (record: readonly string[]): boolean =>
    record.slice(1).every((cell) => cell.startsWith(" ")) ||
    /^[-+]?[\d.]+(,\d+|(,\d{3})+(\.\d+)?)$/.test(record.join());
  if (divided.length > 0) return divided.every(isText) ? "" : ",";
  const hasLists = readings.some(
    ({ table }) => table.length > 2 && table.slice(1).every((record) => record.length > 1),
  );
  return hasLists ? "" : ",";
}

/** Above 0 for a table of several columns: higher the more rows agree with the first, and the cleaner their cells. */
function scoreOf([first, ...body]: Records, delimiter: string, isTitled: boolean): number {
  if (!first || first.length < 2) return 0;
  if (delimiter !== "," && body.length > 0 && body.every((record) => record.length === 1)) return 0;
  const agreeing = body.filter((record) => record.length === first.length || reachOf(record) === reachOf(first));
  const cells = [first, ...body.slice(0, 10)].flatMap((record) => record.slice(0, 50));
  const clean = cells.filter((cell) => !/[\t;|,"]/.test(cell) || (!cell.includes("\t") && isValue(cell)));
  // Lists inside a column can pass for a table under a title, so a reading that explains every line comes first.
  const explainsAll = !isTitled && agreeing.length === body.length;
  return (agreeing.length + 1) / (body.length + 1) + (0.5 * clean.length) / cells.length + (explainsAll ? 0.5 : 0);
}

/** Under a single word it is more likely a column of lists. */
function isTableUnderTitle([title, ...body]: Records): boolean {
  if (!title?.[0]?.trim().includes(" ")) return false;
  const width = body[body.length >> 1]?.length ?? 0;
  return body.length > 1 && width > 2 && body.filter((record) => record.length === width).length > 0.8 * body.length;
}

/** Only where single quotes wrap whole fields on most lines and nothing else, and no field starts with a double one. */
function isSingleQuoted(sample: string, delimiter: string | undefined): boolean {
  if (!sample.includes("'")) return false;
  const edge = delimiter ? `\\u{${delimiter.codePointAt(0)!.toString(16)}}` : "\\t;|,";
  const wrapped = new RegExp(`(?<=^|[${edge}] ?)'(?:[^']|'')*'(?=$|[${edge}])`, "gu");
  const lines = sample.split(/[\r\n]+/, SAMPLED_RECORDS).filter(Boolean);
  if (lines.length > 2 && !/[\r\n]$/.test(sample)) lines.pop();
  const rests = lines.map((line) => line.replace(wrapped, ""));
  if (rests.some((rest) => /['"]/.test(rest))) return false;
  // Values in single quotes under a bare header may be just that, unless the quotes protect a delimiter.
  const protects = lines.some((line) => line.match(wrapped)?.some((field) => new RegExp(`[${edge}]`, "u").test(field)));
  const quotedLines = lines.filter((line, index) => line !== rests[index]);
  if (rests[0] !== lines[0])
    return quotedLines.length > 1 || lines.length === 1 || rests[0]!.length < lines[0]!.length / 2;
  const widthOf = (line: string): number => line.split(new RegExp(`[${edge}]`, "u")).length;
  return protects && rests.every((rest) => widthOf(rest) === widthOf(rests[0]!));
}

/** Leniently, and as far as it goes: the sample may end anywhere. */
function split(sample: string, { delimiter, quote, escape }: Dialect): Records {
  const records: string[][] = [];
  // Spaces before an opening quote are padding; csv-parse would take the quote for text.
  const text = quote ? sample.replaceAll(`${delimiter} ${quote}`, delimiter + quote) : sample;
  const { parse } = requirePackage<typeof import("csv-parse/sync")>("csv-parse/sync");
  try {
    parse(text, {
      delimiter,
      quote: quote || false,
      escape: escape || quote || null,
      record_delimiter: ["\r\n", "\n", "\r"],
      relax_quotes: true,
      relax_column_count: true,
      to: SAMPLED_RECORDS,
      on_record: (record: string[]) => void records.push(record),
    });
  } catch {
    if (records.length === 0) return [sample.split(/[\r\n]/, 1)[0]!.split(delimiter)];
  }
  return records.slice(0, SAMPLED_RECORDS);
}
