import type { Guess } from "../../base/notices.js";
import { shellWord } from "../../base/shell-word.js";
import { linesOf, QUOTED } from "./written-fields.js";

const WHOLLY_QUOTED = new RegExp(`^${QUOTED.doubled.source}$`);

/** `other` is the quote that the evidence allows too. */
export function quoteGuess(quote: string, evidence: string, other?: string): Guess {
  const flag = (character: string): string => `--quote ${character === "'" ? `"'"` : shellWord(character)}`;
  const reading = other ? `fields quoted with ${other}` : "quotes that are plain text";
  return {
    code: "GUESSED_QUOTE",
    chosen: quote ? `fields may be quoted with ${quote}` : "quotes are read as plain text",
    evidence,
    alternatives: other === undefined ? [] : [{ reading, flag: flag(other) }],
    flag: flag(quote),
    options: { quote },
  };
}

/** Writers of CSV quote their fields, but many that use another delimiter never do. */
export function oftenGoesUnquoted(delimiter: string): boolean {
  return !["", ",", ";", " "].includes(delimiter[0] ?? "");
}

/** The line of a quote that does not close within its field, where every line is a row without any quoting. */
export function findStrayQuote(sample: string, delimiter: string): number | undefined {
  if (!oftenGoesUnquoted(delimiter) || !sample.includes('"')) return undefined;
  const lines = linesOf(sample);
  const records = lines.map((line) => line.split(delimiter));
  if (records.length < 2 || records.some(({ length }) => length < 2 || length !== records[0]!.length)) return undefined;
  const isStray = (field: string): boolean =>
    field.startsWith('"') && !WHOLLY_QUOTED.test(field) && (field.endsWith('"') || field.split('"').length % 2 === 0);
  const strays = records.filter((record) => record.some(isStray));
  const quoted = records.filter((record) => record.some((field) => WHOLLY_QUOTED.test(field)));
  if (strays.length === 0 || strays.length === records.length || quoted.length > records.length / 2) return undefined;
  return sample.slice(0, sample.indexOf(lines[records.indexOf(strays[0]!)]!)).split(/\r\n?|\n/).length;
}

/** Only where single quotes wrap whole fields on most lines and nothing else, and no field starts with a double one. */
export function isSingleQuoted(sample: string, delimiter: string | undefined): boolean {
  if (!sample.includes("'")) return false;
  const edge = delimiter ? `\\u{${delimiter.codePointAt(0)!.toString(16)}}` : "\\t;|,";
  const wrapped = new RegExp(`(?<=^|[${edge}] ?)'(?:[^']|'')*'(?=$|[${edge}])`, "gu");
  const lines = linesOf(sample).slice(0, 100);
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
