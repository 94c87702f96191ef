import { shorten } from "../../base/errors.js";
import { type TaskOptions, inform } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import type { ReadOptions } from "../options.js";
import { isValue } from "./cell-kinds.js";
import type { Dialect } from "./dialect.js";
import { judgeHeader } from "./judge-header.js";
import type { SampledRecord } from "./sample-records.js";

interface Guesses {
  readonly file: string;
  readonly dialect: Dialect;
  readonly title: SampledRecord | undefined;
  readonly first: SampledRecord;
  readonly header: boolean;
  readonly rows: readonly SampledRecord[];
}

/** Tells the user of each guess that changes which rows or values there are. */
export function reportGuesses(guesses: Guesses, options: ReadOptions, task: TaskOptions): void {
  const { file, dialect, title, first, header, rows } = guesses;
  if (title) {
    const words = JSON.stringify(shorten(title.cells.join(" ").trim()));
    inform(task, `${file}: skipped the title ${words}; the table starts at line ${first.line} (see --skip-rows)`);
  }
  if (!header && options.header === undefined) {
    warn(
      task,
      "GUESSED_HEADER",
      `${file}: line ${first.line} looks like data, not a header. If it is the header, use --header.`,
    );
  }
  if (dialect.delimiter === "" && options.delimiter === undefined) {
    inform(task, `${file}: read as one column, as the first line has no delimiter (see --delimiter and --skip-rows)`);
  }
  if (hasSpacedText(guesses)) {
    const flag = `--delimiter '${dialect.delimiter} '`;
    warn(
      task,
      "GUESSED_DELIMITER",
      `${file}: a space follows each delimiter, and stays part of the text. To drop it, use ${flag}.`,
    );
  }
  if (header && hasSecondHeader(guesses)) {
    const { line } = rows[0]!;
    const advice = `To make it the header, use --skip-rows ${line - 1}; to drop both, --skip-rows ${line} --no-header.`;
    warn(
      task,
      "GUESSED_SKIP_ROWS",
      `${file}: line ${line} looks like units or a second header, but is read as a row. ${advice}`,
    );
  }
}

function hasSpacedText({ first, rows }: Guesses): boolean {
  const isSpacedText = (cell: string): boolean => /^ +\S/.test(cell) && !isValue(cell);
  return (
    first.cells.slice(1).every((cell) => cell.startsWith(" ")) &&
    first.cells.length > 1 &&
    rows.some(({ cells }) => cells.slice(1).some(isSpacedText))
  );
}

function hasSecondHeader({ first, rows }: Guesses): boolean {
  const [second, ...below] = rows.map(({ cells }) => cells);
  if (!second || second.length < 2 || below.length === 0 || second.some(isValue)) return false;
  const namesMore = first.cells.includes("", 1) && second.length === first.cells.length && !second.includes("");
  return namesMore || (below.length > 1 && judgeHeader(second, below) === "proven");
}
