import * as ascii from "../../values/ascii.js";
import { skipBetweenDocuments } from "./record-finder.js";
import type { Window } from "./window.js";

const { TAB, LF, CR, SPACE, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = ascii;

export const SKIP_ROWS_HINT = "Lines above the JSON can be skipped with --skip-rows, or --comment.";

/** Only another record may share a line with a record. Returns `end`, or FAILED. */
export function checkRestOfLine(window: Window, end: number): number {
  const { scanner } = window;
  if (scanner.bytes[end] === LF || scanner.bytes[end] === CR) return end;
  const { line } = scanner;
  const next = skipBetweenDocuments(window, end, true);
  const isSameLine = scanner.line === line;
  scanner.line = line;
  if (!isSameLine) return end;
  if (window.isOpenAt(next + 2)) return scanner.fail(window.end, "the end of the line");
  const isFine = next === window.end || scanner.bytes[next] === OPEN_BRACE || scanner.bytes[next] === OPEN_BRACKET;
  return isFine ? end : scanner.fail(next, "the end of the line");
}

/**
 * The end of the broken record at the window's start, or FAILED if more must be read. That is the end of its line,
 * unless it is pretty-printed: the lines inside such a record must not pass for records.
 */
export function endOfBrokenRecord(window: Window): number {
  const { scanner } = window;
  const { bytes } = scanner;
  let end = window.endOfLine(window.rewind());
  const isPretty = /^[{[]\s*$/.test(bytes.toString("latin1", window.start, Math.min(end, window.start + 80)));
  while (isPretty && end < window.end) {
    const next = window.afterLineEnd(end);
    if (window.isOpenAt(next)) return scanner.fail(next, "more");
    if (![SPACE, TAB, CLOSE_BRACE, CLOSE_BRACKET].includes(bytes[next]!)) break;
    scanner.line++;
    end = window.endOfLine(next);
  }
  return window.isOpenAt(end) ? scanner.fail(end, "more") : end;
}
