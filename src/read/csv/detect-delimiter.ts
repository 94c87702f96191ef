import type { Guess } from "../../base/notices.js";
import { requirePackage } from "../../base/require-package.js";
import type { ReadOptions } from "../options.js";
import { shellWord } from "../../base/shell-word.js";
import { isValue, reachOf, type Records } from "./cell-kinds.js";
import type { Dialect } from "./dialect.js";
import { findTable } from "./find-table.js";
import { type DelimiterChoice, findRareDelimiter, suggestDelimiter } from "./rare-delimiters.js";

/** Among equals the earlier wins: a comma is the likeliest to be there by chance. */
const DELIMITERS = ["\t", "\x01", "\x1f", ";", "|", ","];
const SAMPLED_RECORDS = 100;
/** Scores that differ by less than this do not decide. */
const CLOSE_SCORES = 0.1;
const SPELLINGS: Record<string, string> = { "": "none", "\t": "tab", " ": "space", "\x01": "\\x01", "\x1f": "\\x1f" };

interface Reading {
  readonly delimiter: string;
  readonly table: Records;
  readonly score: number;
  /** Every line is a row of the same fields. */
  readonly isEven: boolean;
}

export function delimiterGuess({ delimiter, evidence, other }: DelimiterChoice): Guess {
  const spelled = (text: string): string => SPELLINGS[text] ?? text;
  // In a sentence, a bare comma would pass for punctuation.
  const shown = (text: string): string => (/^[,.:]+$/.test(text) ? `'${text}'` : shellWord(spelled(text)));
  const fields = (text: string): string => (text ? `fields delimited by ${shown(text)}` : "one column");
  const flag = (text: string): string => `--delimiter ${shown(text)}`;
  return {
    code: "GUESSED_DELIMITER",
    chosen: `read as ${fields(delimiter)}`,
    evidence,
    alternatives: other === undefined ? [] : [{ reading: fields(other), flag: flag(other) }],
    flag: flag(delimiter),
    options: { delimiter: spelled(delimiter) },
  };
}

export function detectDelimiter(
  sample: string,
  file: string,
  rest: Omit<Dialect, "delimiter">,
  options: Pick<ReadOptions, "header" | "skipRows">,
): DelimiterChoice {
  const present = DELIMITERS.filter((delimiter) => sample.includes(delimiter));
  const evidence = "that gives the rows the same number of fields";
  // The commonest case has nothing to weigh: commas alone, and one of them plainly in the first line.
  if (present.join("") === "," && /^[^"'\\\r\n,]*,/.test(sample))
    return findRareDelimiter(sample, ",") ?? { delimiter: ",", evidence };
  const readings = present.map((delimiter): Reading => {
    const records = split(sample, { ...rest, delimiter });
    const start = options.skipRows === undefined ? findTable(records, options.header !== false) : 0;
    const table = records.slice(start).filter((record) => record.length > 1 || reachOf(record) > 0);
    const isTitled = records.slice(0, start).some((record) => reachOf(record) > 0);
    const isEven = !isTitled && table.every((record) => record.length === table[0]!.length);
    return { delimiter, table, score: scoreOf(table, delimiter, isTitled), isEven };
  });
  const [best, second] = readings.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  const rare = findRareDelimiter(sample, best?.delimiter);
  if (rare) return rare;
  if (best) {
    const isClose = second?.isEven && best.score - second.score < CLOSE_SCORES && best.delimiter > " ";
    return { delimiter: best.delimiter, evidence, other: isClose ? second.delimiter : undefined };
  }
  const underTitle = readings.find(({ delimiter, table }) => delimiter !== "," && isTableUnderTitle(table));
  if (underTitle) return { delimiter: underTitle.delimiter, evidence };
  const delimiter = /\.(tsv|tab)(\.\w+)?$/i.test(file) ? "\t" : delimiterOfOneColumn(readings);
  return { delimiter, evidence: "the first line has none of the usual delimiters", other: suggestDelimiter(sample) };
}

/** Commas are text if they are in sentences or numbers; else they mark bad rows, or a missed title. */
function delimiterOfOneColumn(readings: readonly Reading[]): string {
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
