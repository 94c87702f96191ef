import type { Guess } from "../../base/notices.js";
import type { ReadOptions } from "../options.js";
import { isValue, reachOf } from "./cell-kinds.js";
import { delimiterGuess } from "./detect-delimiter.js";
import type { Syntax } from "./detect-syntax.js";
import { judgeHeader } from "./judge-header.js";
import { showsHeader } from "./detect-dump.js";
import type { SampledRecord } from "./sample-records.js";
import { blankRowGuess } from "./skip-guesses.js";

interface Start {
  readonly file: string;
  readonly syntax: Syntax;
  readonly above: readonly SampledRecord[];
  readonly first: SampledRecord;
  readonly header: boolean;
  readonly underline: SampledRecord | undefined;
  readonly rows: readonly SampledRecord[];
  /** What `locateTable` guessed. */
  readonly located: readonly Guess[];
}

/** The dashes that database clients and Markdown put under the names. A lone `-` or `--` is a missing value. */
export function isUnderline(records: readonly SampledRecord[], index: number, nulls: readonly string[] = []): boolean {
  const [header, record] = [records[index - 1], records[index]!];
  const cells = record.cells.map((cell) => cell.trim());
  if (!header || index > 20 || !cells.some((cell) => cell.includes("--"))) return false;
  if (cells.some((cell) => nulls.includes(cell)) || header.cells.some(isValue)) return false;
  if (cells.length === 1 && header.fieldCount > 1) return /^-+(\+-+)+$/.test(cells[0]!);
  const names = header.cells.map((cell) => cell.trim());
  if (names.length !== cells.length || names.every((name) => name === "")) return false;
  const fits = (isLong: (cell: string, name: string) => boolean): boolean =>
    cells.every((cell, at) => (cell === "" ? names[at] === "" : /^:?-+:?$/.test(cell) && isLong(cell, names[at]!)));
  return fits((cell, name) => cell.length >= name.length) || (cells.length > 1 && fits((cell) => cell.length >= 3));
}

/** Most rows have one field more than the header, and it is not just a delimiter at the end of the line. */
export function lacksFirstName(header: SampledRecord, rows: readonly SampledRecord[]): boolean {
  const longer = rows.filter(({ fieldCount }) => fieldCount === header.fieldCount + 1);
  return (
    longer.length > rows.length / 2 &&
    longer.some(({ cells, written }) => cells.at(-1) !== "" || written.includes('""'))
  );
}

/** The guesses that the first rows give rise to, beside those of the syntax. */
export function startGuesses(start: Start, options: ReadOptions): Guess[] {
  const { file, syntax, above, first, header, underline, located } = start;
  const isSettled = ({ code }: Guess): boolean =>
    code === "GUESSED_HEADER" ? underline !== undefined : syntax.exporter.isExact === true;
  const guesses = located.map((guess) => (isSettled(guess) ? certain(guess, header) : guess));
  const blank = above.find(({ fieldCount, cells }) => fieldCount === first.fieldCount && cells.join("") === "");
  if (!header && blank && first.fieldCount > 1 && !options.blankRows)
    guesses.push(blankRowGuess({ file, line: blank.line }));
  if (options.dialect && options.header === undefined && syntax.exporter.header === false && hasNames(start)) {
    guesses.push({
      ...{ code: "GUESSED_HEADER", file, line: first.line, flag: "--no-header", options: { header: false } },
      chosen: "the first row looks like a header, but is read as data",
      evidence: `the ${options.dialect} dialect has none`,
      alternatives: [{ reading: "a header", flag: "--header" }],
    });
  }
  if (options.delimiter === undefined && !options.trim && hasSpacedText(start)) {
    const { delimiter } = syntax.dialect;
    const evidence = "the space after each delimiter may be part of the text";
    const guess = delimiterGuess({ delimiter, evidence, other: `${delimiter} ` });
    const padded = { reading: "text that is padded on both sides", flag: "--trim" };
    guesses.push({ ...guess, file, alternatives: [...guess.alternatives, padded] });
  }
  return guesses;
}

function certain(guess: Guess, header: boolean): Guess {
  if (guess.code !== "GUESSED_HEADER" || !header) return { ...guess, alternatives: [] };
  const stated = { flag: "--header", options: { header } };
  return {
    ...guess,
    ...stated,
    chosen: "the first row is read as the header",
    evidence: "it is underlined",
    alternatives: [],
  };
}

function hasNames({ rows }: Start): boolean {
  const [first = [], ...body] = rows.map(({ cells }) => cells);
  return judgeHeader(first, body) === "proven" && showsHeader([first, ...body]);
}

function hasSpacedText({ syntax, first, rows }: Start): boolean {
  const isSpacedText = (cell: string): boolean => /^ +\S/.test(cell) && !isValue(cell);
  return (
    !syntax.exporter.isExact &&
    reachOf(first.cells) > 1 &&
    first.cells.slice(1, reachOf(first.cells)).every((cell) => cell.startsWith(" ")) &&
    rows.some(({ cells }) => cells.slice(1).some(isSpacedText))
  );
}
