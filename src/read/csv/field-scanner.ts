import { Tag } from "../../frame/frame.js";
import { BACKSLASH, CR, LF, SPACE, UPPER_N } from "../../values/ascii.js";
import type { Dialect } from "./dialect.js";
import { firstMatch, matches, matchesControl, repeated } from "../../values/find-byte.js";

const NONE = -1;

/** What MariaDB and PostgreSQL write after a backslash. */
const ESCAPED_LETTERS: Record<string, number> = { 0: 0, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, Z: 26 };

/** The tokenizer's way through any field that is more than plain bytes before a one-byte delimiter. */
export class FieldScanner {
  /** By first byte: whether a field may be more than plain. */
  readonly needsScan = new Uint8Array(256);
  readonly delimiterWord: number;
  readonly simpleDelimiter: number;
  readonly delimiterLength: number;

  /** The cell of the last scan. */
  start = 0;
  end = 0;
  tag: number = Tag.Null;
  /** Of the current record; the tokenizer resets both. */
  lineEnds = 0;
  strayQuote = false;
  openQuoteAfterLines = NONE;

  readonly #quoteWord: number;
  readonly #escapeWord: number;
  /** By the byte after an escape: the byte that the pair stands for, or NONE where both are text. */
  readonly #escaped = new Int16Array(256);
  readonly #delimiter: Buffer;
  readonly #quote: number;
  readonly #escape: number;
  readonly #keepsLoneCr: boolean;
  #bytes: Buffer = Buffer.alloc(0);
  #words: DataView = new DataView(new ArrayBuffer(0));
  #length = 0;
  #final = false;
  #scratch = 0;
  #needsUnescaping = false;

  constructor({ delimiter, quote, escape, keepsLoneCr = false }: Dialect) {
    this.#delimiter = Buffer.from(delimiter);
    this.delimiterLength = this.#delimiter.length;
    this.simpleDelimiter = this.delimiterLength === 1 ? this.#delimiter[0]! : NONE;
    this.#quote = quote ? quote.charCodeAt(0) : NONE;
    this.#escape = escape && escape !== quote ? escape.charCodeAt(0) : NONE;
    this.#keepsLoneCr = keepsLoneCr;
    // Every search stops at a line feed anyway, so that can stand in for a character that the dialect lacks.
    this.delimiterWord = repeated(this.#delimiter[0] ?? LF);
    this.#quoteWord = repeated(quote ? this.#quote : LF);
    this.#escapeWord = repeated(this.#escape === NONE ? LF : this.#escape);
    if (quote) this.needsScan[this.#quote] = this.needsScan[SPACE] = 1;
    if (this.#escape !== NONE) this.needsScan.fill(1);
    for (let byte = 0; this.#escape !== NONE && byte < 256; byte++) {
      const character = String.fromCharCode(byte);
      const letter = this.#escape === BACKSLASH ? ESCAPED_LETTERS[character] : undefined;
      const isSpecial =
        [this.#quote, this.#escape, this.#delimiter[0]].includes(byte) || /[^a-z\d\x80-\xff]/i.test(character);
      this.#escaped[byte] = letter ?? (isSpecial ? byte : NONE);
    }
  }

  beginBatch(bytes: Buffer, words: DataView, length: number, final: boolean): void {
    this.#bytes = bytes;
    this.#words = words;
    this.#length = length;
    this.#final = final;
    this.#scratch = length + 1;
    this.openQuoteAfterLines = NONE;
  }

  /** Returns where the delimiter or line end after the field is, or -1 inside an open quote. */
  scan(start: number): number {
    let first = start;
    while (this.#bytes[first] === SPACE && !this.#endsField(first)) first++;
    return this.#bytes[first] === this.#quote ? this.#quoted(start, first) : this.#bare(start, first);
  }

  #bare(start: number, from: number): number {
    const bytes = this.#bytes;
    const end = this.#endOfBare(from);
    const size = end - start;
    const isNull = size === 0 || (size === 2 && bytes[start] === BACKSLASH && bytes[start + 1] === UPPER_N);
    this.#setCell(start, end, NONE);
    if (isNull) this.tag = Tag.Null;
    return end;
  }

  #quoted(start: number, open: number): number {
    const bytes = this.#bytes;
    const lineEndsBefore = this.lineEnds;
    const close = this.#closingQuote(open + 1);
    const padded = open > start;
    if (close === NONE && !(padded && this.#final)) {
      this.openQuoteAfterLines = lineEndsBefore;
      return NONE;
    }
    if (close !== NONE) {
      let after = close + 1;
      while (bytes[after] === SPACE && !this.#endsField(after)) after++;
      if (this.#endsField(after)) {
        this.#setCell(open + 1, close, this.#quote);
        return after;
      }
    }
    if (padded || (this.lineEnds === lineEndsBefore && this.#isQuotation(open, close))) {
      this.lineEnds = lineEndsBefore;
      return this.#bare(start, open);
    }
    this.strayQuote = true;
    return this.#bare(start, close + 1);
  }

  /** Bare text that merely starts with quoted words, as in `"Weird Al" Yankovic`. */
  #isQuotation(open: number, close: number): boolean {
    const bytes = this.#bytes;
    for (let at = open; at < close; at++) if (this.#endsField(at)) return false;
    let quotes = 0;
    let end = close + 1;
    for (; !this.#endsField(end); end++) if (bytes[end] === this.#quote) quotes++;
    return bytes[close - 1] !== BACKSLASH && bytes[end - 1] !== this.#quote && quotes % 2 === 0;
  }

  #closingQuote(from: number): number {
    const bytes = this.#bytes;
    this.#needsUnescaping = false;
    for (let at = from; ; at++) {
      at = this.#nextStop(at, this.#quoteWord);
      if (at >= this.#length) return NONE;
      if (bytes[at] === this.#quote) {
        if (bytes[at + 1] !== this.#quote) return at;
        this.#needsUnescaping = true;
        at++;
      } else {
        at = this.#passOver(at);
      }
    }
  }

  #endOfBare(from: number): number {
    this.#needsUnescaping = false;
    for (let at = from; ; at++) {
      at = this.#nextStop(at, this.delimiterWord);
      if (this.#endsField(at)) return at;
      at = this.#passOver(at);
    }
  }

  /** The next escape, line end or other control byte, or byte of `sought`. */
  #nextStop(from: number, sought: number): number {
    const words = this.#words;
    const escapeWord = this.#escapeWord;
    for (let at = from; ; at += 4) {
      const word = words.getInt32(at, true);
      const match = matches(word, sought) | matches(word, escapeWord) | matchesControl(word);
      if (match !== 0) return at + firstMatch(match);
    }
  }

  /** Notes an escape or a line end inside a field, and returns the position of its last byte. */
  #passOver(at: number): number {
    if (this.#bytes[at] === this.#escape && at + 1 < this.#length) {
      this.#needsUnescaping = true;
      at++;
    }
    const byte = this.#bytes[at];
    if (byte === LF || (byte === CR && !this.#keepsLoneCr && this.#bytes[at + 1] !== LF)) this.lineEnds++;
    return at;
  }

  #endsField(at: number): boolean {
    const bytes = this.#bytes;
    const byte = bytes[at];
    if (byte === this.simpleDelimiter || byte === LF) return true;
    if (byte === CR) return !this.#keepsLoneCr || bytes[at + 1] === LF;
    let matched = 0;
    while (matched < this.delimiterLength && bytes[at + matched] === this.#delimiter[matched]) matched++;
    return matched > 0 && matched === this.delimiterLength;
  }

  /** `doubled` is the byte that stands for itself when it comes twice. */
  #setCell(start: number, end: number, doubled: number): void {
    this.tag = Tag.Untyped;
    this.start = start;
    this.end = end;
    if (this.#needsUnescaping) this.#unescape(start, end, doubled);
  }

  #unescape(start: number, end: number, doubled: number): void {
    const bytes = this.#bytes;
    const words = this.#words;
    const quoteWord = this.#quoteWord;
    const escapeWord = this.#escapeWord;
    let to = (this.start = this.#scratch);
    for (let at = start; at < end; at++) {
      for (; at + 4 < end; at += 4, to += 4) {
        const word = words.getInt32(at, true);
        if ((matches(word, quoteWord) | matches(word, escapeWord)) !== 0) break;
        words.setInt32(to, word, true);
      }
      const byte = bytes[at]!;
      const escaped = byte === this.#escape && at + 1 < end ? this.#escaped[bytes[at + 1]!]! : NONE;
      if (byte === doubled || escaped !== NONE) at++;
      bytes[to++] = escaped === NONE ? byte : escaped;
    }
    this.end = this.#scratch = to;
  }
}
