import type { ErrorPlace } from "../../base/errors.js";
import type { Guess } from "../../base/notices.js";

/** Spreadsheets leave such rows, and databases write a row of NULLs the same way. */
export function blankRowGuess(place: ErrorPlace): Guess {
  return {
    ...place,
    code: "GUESSED_SKIP_ROWS",
    chosen: "skipped a row whose fields are all empty",
    evidence: "spreadsheets leave such rows",
    alternatives: [{ reading: "a row of NULLs", flag: "--blank-rows keep" }],
    flag: "--blank-rows skip",
    options: { blankRows: "skip" },
  };
}

/** `isTyped`: the names would not fit their columns as values. */
export function repeatedHeaderGuess(place: ErrorPlace, isTyped: boolean): Guess {
  return {
    ...place,
    code: "GUESSED_HEADER",
    chosen: "skipped the header where it is repeated among the rows",
    evidence: "files that are joined end to end repeat it",
    alternatives: isTyped ? [] : [{ reading: "a first row that is data, and comes again", flag: "--no-header" }],
    flag: "--header",
    options: { header: true },
  };
}

/** A client's `(3 rows)` line. Where the count differs from the rows above it, some may be missing. */
export function rowCountGuess(place: ErrorPlace, stated: number, found: number): Guess {
  return {
    ...place,
    code: "GUESSED_FOOTER",
    chosen: `skipped a client's count of ${stated} rows${stated === found ? "" : `, though the file has ${found}`}`,
    evidence: "it is no row of the table",
    alternatives: stated === found ? [] : [{ reading: "no check of the count", flag: "--skip-footer 1" }],
    flag: "--skip-footer 0",
    options: { skipFooter: 0 },
  };
}
