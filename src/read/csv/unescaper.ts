import { LF } from "../../values/ascii.js";
import { matches, repeated } from "../../values/find-byte.js";
import type { Dialect } from "./dialect.js";
import { escapeTable } from "./escapes.js";

const NONE = -1;

/** Decodes the escapes and doubled quotes of a field. */
export class Unescaper {
  readonly #table: Int16Array;
  readonly #escape: number;
  readonly #quoteWord: number;
  readonly #escapeWord: number;

  /** `quote` and `escape` are bytes, or -1 where the dialect has none. */
  constructor(dialect: Dialect, quote: number, escape: number) {
    this.#table = escapeTable(dialect);
    this.#escape = escape;
    this.#quoteWord = repeated(quote === NONE ? LF : quote);
    this.#escapeWord = repeated(escape === NONE ? LF : escape);
  }

  /** Whether an escape before this byte is more than text. */
  isEscapable(byte: number): boolean {
    return this.#table[byte] !== NONE;
  }

  /** Copies a field to `to`, and returns the copy's end. `words` views `bytes`; `doubled` stands for itself when twice. */
  unescape(bytes: Buffer, words: DataView, start: number, end: number, to: number, doubled: number): number {
    const quoteWord = this.#quoteWord;
    const escapeWord = this.#escapeWord;
    for (let at = start; at < end; at++) {
      for (; at + 4 < end; at += 4, to += 4) {
        const word = words.getInt32(at, true);
        if ((matches(word, quoteWord) | matches(word, escapeWord)) !== 0) break;
        words.setInt32(to, word, true);
      }
      const byte = bytes[at]!;
      const escaped = byte === this.#escape && at + 1 < end ? this.#table[bytes[at + 1]!]! : NONE;
      if (byte === doubled || escaped !== NONE) at++;
      bytes[to++] = escaped === NONE ? byte : escaped;
    }
    return to;
  }
}
