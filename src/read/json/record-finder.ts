import { CLOSE_BRACE, CLOSE_BRACKET, COMMA, CR, LF, LOWER_N, OPEN_BRACE, OPEN_BRACKET } from "../../values/ascii.js";
import { MAX_JSON_DEPTH } from "../limits.js";
import { TOO_DEEP } from "./scanner.js";
import type { Window } from "./window.js";

export const NO_MORE = -2;

/** As the last step of a path: each value of an object. */
const EACH = "*";

const RECORD_SEPARATOR = 0x1e;
const DOS_END_OF_FILE = 0x1a;
const BYTE_ORDER_MARK = 0xefbbbf;

/** What remains of the path to the records; `undefined` in a value that lies off it. */
type Path = string | undefined;

interface Level {
  readonly closer: number;
  readonly path: Path;
  items: number;
}

/** Walks through what surrounds the records one token at a time, so that none of it has to fit in memory. */
export class RecordFinder {
  /** The path has led somewhere. */
  pathFound = false;
  /** Blank lines, and documents that lack the path, since this was last set to 0. */
  skipped = 0;
  /** Top-level values so far. */
  documents = 0;
  /** Where the first document that lacks the path starts. */
  lineWithoutPath: number | undefined;
  /** The record that was found is a member of an object, and starts at its key. */
  isMember = false;
  readonly #window: Window;
  readonly #path: Path;
  readonly #levels: Level[] = [];
  #atRecord = false;
  #documentHasPath = true;
  #documentLine = 1;

  /** Without a path every top-level value is a record. The empty path takes the items of top-level arrays. */
  constructor(window: Window, path: Path) {
    this.#window = window;
    this.#path = path;
  }

  /** The start of the next record, again and again until `passRecord`; or NO_MORE, or FAILED. */
  find(): number {
    while (!this.#atRecord) {
      const level = this.#levels[this.#levels.length - 1];
      const at = level ? this.#stepInside(level) : this.#stepOutside();
      if (at < 0) return at;
      this.#window.advance(at);
    }
    return this.#window.rewind();
  }

  passRecord(end: number): void {
    this.#window.advance(end);
    this.#atRecord = false;
  }

  #stepOutside(): number {
    const window = this.#window;
    if (!this.#documentHasPath) {
      this.skipped++;
      this.lineWithoutPath ??= this.#documentLine;
    }
    this.#documentHasPath = true;
    const at = skipBetweenDocuments(window, window.rewind(), this.documents > 0);
    if (window.isOpenAt(at + 2)) return window.scanner.fail(window.end, "a value");
    const blankLines = window.scanner.line - window.line - Math.min(this.documents, 1);
    if (this.#path === undefined && blankLines > 0) this.skipped += blankLines;
    if (at === window.end) return NO_MORE;
    const opener = window.scanner.bytes[at];
    if (this.#path !== undefined && opener !== OPEN_BRACKET && opener !== OPEN_BRACE) {
      return window.scanner.fail(at, this.documents > 0 ? "the end of the input" : "an object or an array");
    }
    this.documents++;
    this.#documentLine = window.scanner.line;
    this.#documentHasPath = !this.#path;
    return this.#path === undefined ? this.#foundRecord(at) : this.#enter(at, this.#path);
  }

  #stepInside(level: Level): number {
    const window = this.#window;
    const { scanner } = window;
    const item = scanner.nextItem(window.rewind(), level.items === 0, level.closer);
    if (item < 0) return item;
    if (scanner.bytes[item] === level.closer) {
      this.#levels.pop();
      return item + 1;
    }
    const inArray = level.closer === CLOSE_BRACKET;
    const { line } = scanner;
    const at = inArray ? item : scanner.key(item);
    if (at < 0) return at;
    if (at >= window.end) return scanner.fail(at, "a value");
    let next: number;
    if (level.path === EACH) {
      scanner.line = line;
      next = this.#foundRecord(item, !inArray);
    } else if (!level.path) next = level.path === "" ? this.#foundRecord(at) : this.#enter(at, undefined);
    else if (!inArray) next = this.#enter(at, follow(level.path, scanner.text(item)));
    else next = this.#enter(at, /^\d+(\.|$)/.test(level.path) ? follow(level.path, `${level.items}`) : level.path);
    if (next >= 0) level.items++;
    return next;
  }

  /** Stays on an opening bracket, which the next step passes, or goes past a scalar. */
  #enter(at: number, path: Path): number {
    const { scanner } = this.#window;
    const opener = scanner.bytes[at];
    if (path === "") {
      this.pathFound = this.#documentHasPath = true;
      if (opener !== OPEN_BRACKET && opener !== LOWER_N) return this.#foundRecord(at);
    }
    if (opener !== OPEN_BRACKET && opener !== OPEN_BRACE) {
      const end = scanner.value(at, 0);
      return this.#window.isOpenAt(end) ? scanner.fail(end, "more") : end;
    }
    if (path === EACH) this.pathFound = this.#documentHasPath = true;
    if (this.#levels.length === MAX_JSON_DEPTH) return scanner.fail(at, TOO_DEEP);
    this.#levels.push({ closer: opener === OPEN_BRACKET ? CLOSE_BRACKET : CLOSE_BRACE, path, items: 0 });
    return at;
  }

  #foundRecord(at: number, isMember = false): number {
    this.isMember = isMember;
    this.#atRecord = true;
    return at;
  }
}

/** Besides white space: a comma after a document, and what `cat`, RFC 7464 and old editors leave there. */
export function skipBetweenDocuments(window: Window, at: number, commaAllowed: boolean): number {
  const { scanner } = window;
  for (;;) {
    at = scanner.space(at);
    const byte = scanner.bytes[at];
    if (byte === window.comment[0] && isComment(window, at)) at = window.endOfLine(at) - 1;
    else if (byte === COMMA && commaAllowed) commaAllowed = false;
    else if (scanner.view.getUint32(at) >>> 8 === BYTE_ORDER_MARK) at += 2;
    else if (byte !== RECORD_SEPARATOR && byte !== DOS_END_OF_FILE) return at;
    at++;
  }
}

/** A comment that the window cuts counts as one, so that more is read. */
function isComment({ scanner: { bytes }, comment, end, ended }: Window, at: number): boolean {
  const startsLine = at === 0 || bytes[at - 1] === LF || bytes[at - 1] === CR;
  return startsLine && comment.every((byte, offset) => (at + offset < end ? bytes[at + offset] === byte : !ended));
}

/** A key may itself hold dots. */
function follow(path: string, key: string): Path {
  if (path === key) return "";
  return path.startsWith(`${key}.`) ? path.slice(key.length + 1) : undefined;
}
