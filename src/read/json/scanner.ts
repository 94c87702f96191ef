import { viewOf } from "../../base/view-of.js";
import * as ascii from "../../values/ascii.js";
import { MAX_JSON_DEPTH } from "../limits.js";

// Module constants are folded into the compiled loops; imported bindings are not.
const { TAB, LF, CR, SPACE, QUOTE, PLUS, COMMA, MINUS, DOT, ZERO, NINE, COLON, BACKSLASH } = ascii;
const { OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE } = ascii;
const { LOWER_E, LOWER_F, LOWER_N, LOWER_T, LOWER_U, UPPER_I, UPPER_N } = ascii;

export const FAILED = -1;
export const TOO_DEEP = "too deep";

const SIMPLE_ESCAPES = new Set(Buffer.from('"\\/bfnrt'));

/**
 * JSON's grammar over bytes that end in a zero byte, which no rule accepts, so that no loop checks bounds.
 * A method takes the position of a thing and returns the position after it, or FAILED.
 */
export class Scanner {
  bytes: Buffer = Buffer.alloc(8);
  view = viewOf(this.bytes);
  /** Raised at each line end that is passed. */
  line = 1;
  failedAt = 0;
  expected = "";
  /** The last string had an escape. */
  escaped = false;
  /** Set, and never cleared, on passing half a surrogate pair. */
  loneSurrogate = false;
  /** Set, and never cleared, on passing NaN or Infinity. */
  nonFinite = false;

  use(bytes: Buffer): void {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  fail(at: number, expected: string): number {
    this.failedAt = at;
    this.expected = expected;
    return FAILED;
  }

  space(at: number): number {
    const { bytes } = this;
    for (; ; at++) {
      const byte = bytes[at]!;
      if (byte > SPACE) return at;
      if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) this.line++;
      else if (byte !== SPACE && byte !== TAB && byte !== CR) return at;
    }
  }

  string(at: number): number {
    const { bytes, view } = this;
    this.escaped = false;
    for (at++; ;) {
      // Four bytes at a time: a byte's top bit is set in `special` if it is a control, a quote or a backslash.
      const word = view.getInt32(at, true);
      const below = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
      const special = below & ~word & 0x80808080;
      if (special === 0) {
        at += 4;
        continue;
      }
      at += (31 - Math.clz32(special & -special)) >> 3;
      if (bytes[at] === QUOTE) return at + 1;
      if (bytes[at] !== BACKSLASH) return this.fail(at, "a closing quote");
      if ((at = this.#escape(at)) < 0) return at;
    }
  }

  number(at: number): number {
    const { bytes } = this;
    let byte = bytes[at]!;
    if (byte === MINUS) byte = bytes[++at]!;
    if (byte === ZERO) byte = bytes[++at]!;
    else if (byte < ZERO || byte > NINE) return this.#nonFinite(at);
    else while (byte >= ZERO && byte <= NINE) byte = bytes[++at]!;
    if (byte === DOT) {
      if ((at = this.#digits(at + 1)) < 0) return at;
      byte = bytes[at]!;
    }
    if ((byte | 0x20) !== LOWER_E) return at;
    return this.#digits(bytes[at + 1] === PLUS || bytes[at + 1] === MINUS ? at + 2 : at + 1);
  }

  word(at: number, word: string): number {
    for (let index = 0; index < word.length; index++) {
      if (this.bytes[at + index] !== word.charCodeAt(index)) return this.fail(at + index, word);
    }
    return at + word.length;
  }

  /** `depth` counts the arrays and objects around the value. */
  value(at: number, depth: number): number {
    switch (this.bytes[at]) {
      case QUOTE:
        return this.string(at);
      case OPEN_BRACE:
        return this.#container(at, CLOSE_BRACE, depth);
      case OPEN_BRACKET:
        return this.#container(at, CLOSE_BRACKET, depth);
      case LOWER_T:
        return this.word(at, "true");
      case LOWER_F:
        return this.word(at, "false");
      case LOWER_N:
        return this.word(at, "null");
      default:
        return this.number(at);
    }
  }

  /**
   * From the opening bracket, or from the end of an item, to the next item or to the closing bracket.
   * In an object an item starts at its key.
   */
  nextItem(at: number, first: boolean, closer: number): number {
    at = this.space(first ? at + 1 : at);
    if (first || this.bytes[at] === closer) return at;
    if (this.bytes[at] !== COMMA) return this.fail(at, `a comma or ${String.fromCharCode(closer)}`);
    at = this.space(at + 1);
    return this.bytes[at] === closer ? this.fail(at, "another item after the comma") : at;
  }

  /** From a key to its value. */
  key(at: number): number {
    if (this.bytes[at] !== QUOTE) return this.fail(at, "a key in double quotes");
    if ((at = this.string(at)) < 0) return at;
    at = this.space(at);
    return this.bytes[at] === COLON ? this.space(at + 1) : this.fail(at, "a colon");
  }

  /** The text of a string that has been scanned. Not for hot paths. */
  text(at: number): string {
    return JSON.parse(this.bytes.toString("utf8", at, this.string(at))) as string;
  }

  /** Calls `visit` with each item of an array or object; it returns the position after the value. */
  eachItem(at: number, visit: (key: string | number, at: number) => number): number {
    const closer = this.bytes[at] === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET;
    for (let index = 0; (at = this.nextItem(at, index === 0, closer)) >= 0; index++) {
      if (this.bytes[at] === closer) return at + 1;
      const value = closer === CLOSE_BRACE ? this.key(at) : at;
      if (value < 0 || (at = visit(closer === CLOSE_BRACE ? this.text(at) : index, value)) < 0) break;
    }
    return FAILED;
  }

  #container(at: number, closer: number, depth: number): number {
    if (depth >= MAX_JSON_DEPTH) return this.fail(at, TOO_DEEP);
    for (let first = true; (at = this.nextItem(at, first, closer)) >= 0; first = false) {
      if (this.bytes[at] === closer) return at + 1;
      if (closer === CLOSE_BRACE && (at = this.key(at)) < 0) break;
      if ((at = this.value(at, depth + 1)) < 0) break;
    }
    return FAILED;
  }

  #digits(at: number): number {
    const { bytes } = this;
    const start = at;
    while (bytes[at]! >= ZERO && bytes[at]! <= NINE) at++;
    return at > start ? at : this.fail(at, "a digit");
  }

  #nonFinite(at: number): number {
    const isNaN = this.bytes[at] === UPPER_N && this.bytes[at - 1] !== MINUS;
    if (!isNaN && this.bytes[at] !== UPPER_I) return this.fail(at, "a value");
    this.nonFinite = true;
    return this.word(at, isNaN ? "NaN" : "Infinity");
  }

  #escape(at: number): number {
    const { bytes } = this;
    this.escaped = true;
    if (SIMPLE_ESCAPES.has(bytes[at + 1]!)) return at + 2;
    if (bytes[at + 1] !== LOWER_U) return this.fail(at + 1, "an escape such as \\\\ or \\n after the backslash");
    const unit = codeUnit(bytes, at + 2);
    if (unit < 0) {
      for (at += 2; hexDigit(bytes[at]!) >= 0;) at++;
      return this.fail(at, "four hex digits after \\u");
    }
    if (unit >> 11 !== 0x1b) return at + 6;
    const paired = unit < 0xdc00 && bytes[at + 6] === BACKSLASH && bytes[at + 7] === LOWER_U;
    if (paired && codeUnit(bytes, at + 8) >> 10 === 0x37) return at + 12;
    this.loneSurrogate = true;
    return at + 6;
  }
}

/** The value of four hex digits; negative if they are not that. */
export function codeUnit(bytes: Buffer, at: number): number {
  const high = (hexDigit(bytes[at]!) << 12) | (hexDigit(bytes[at + 1]!) << 8);
  return high | (hexDigit(bytes[at + 2]!) << 4) | hexDigit(bytes[at + 3]!);
}

function hexDigit(byte: number): number {
  if (byte >= ZERO && byte <= NINE) return byte - ZERO;
  const letter = (byte | 0x20) - 0x61;
  return letter >= 0 && letter < 6 ? letter + 10 : -1;
}
