import { isUtf8 } from "node:buffer";
import { ByteWriter } from "../../frame/byte-writer.js";
import { MAX_RECORD_BYTES } from "../limits.js";
import { decodeXmlText } from "./xml-text.js";

export const Token = { None: 0, Start: 1, End: 2, Text: 3 } as const;
export type Token = (typeof Token)[keyof typeof Token];

const { None, Start, End, Text } = Token;
const [CR, SPACE, BANG, QUOTE, AMPERSAND, APOSTROPHE, SLASH] = [13, 32, 33, 34, 38, 39, 47];
const [COLON, LESS, EQUALS, GREATER, QUESTION] = [58, 60, 61, 62, 63];
const MOST_ATTRIBUTES = 256;
const CDATA = "<![CDATA[";

/** What a name is compared by. An element goes without its prefix; an attribute with one is written `:id`. */
export function nameKey(name: string): number {
  return Buffer.from(name).reduce((key, byte) => (Math.imul(key, 257) + byte) | 0, 0);
}

/** Yields the same scanner after each chunk; call its `next` until that gives None. */
export async function* scanXml(chunks: AsyncIterable<Buffer>): AsyncGenerator<XmlScanner> {
  const scanner = new XmlScanner();
  for await (const chunk of chunks) yield scanner.append(chunk);
  yield scanner.append(Buffer.of(LESS));
  if (!scanner.isComplete) throw new Error("the XML ends inside an element");
}

/** A pull parser for UTF-8 XML that makes no strings, and so reads a sheet several times as fast as a SAX parser. */
export class XmlScanner {
  bytes: Buffer = Buffer.alloc(0);
  /** Of the current element. `<a/>` gives a Start and an End. */
  name = 0;
  attributes = 0;
  readonly keys = new Int32Array(MOST_ATTRIBUTES);
  readonly valueStarts = new Int32Array(MOST_ATTRIBUTES);
  readonly valueEnds = new Int32Array(MOST_ATTRIBUTES);
  readonly #window = new ByteWriter();
  readonly #open: number[] = [];
  #at = 0;
  /** The last `<`. Every tag and text before it is whole, and it stops every loop. */
  #limit = 0;
  #textStart = 0;
  #textEnd = 0;
  #isCdata = false;
  #isEmpty = false;

  get isComplete(): boolean {
    return this.#open.length === 0 && this.name !== 0 && this.#at >= this.#limit;
  }

  append(chunk: Buffer): this {
    const window = this.#window;
    if (this.#at > 0) window.length = window.bytes.copy(window.bytes, 0, this.#at, window.length);
    const checked = this.#limit - this.#at;
    if (window.length > MAX_RECORD_BYTES) throw new Error(`a text is longer than ${MAX_RECORD_BYTES >> 20} MiB`);
    const last = chunk.lastIndexOf(LESS);
    this.#limit = last < 0 ? checked : window.length + last;
    this.#at = 0;
    window.copy(chunk);
    this.bytes = window.bytes;
    if (!isUtf8(this.bytes.subarray(checked, this.#limit))) throw new Error("the XML is not valid UTF-8");
    return this;
  }

  next(): Token {
    if (this.#isEmpty) {
      this.#isEmpty = false;
      return End;
    }
    const { bytes } = this;
    let at = this.#at;
    if (at >= this.#limit) return None;
    if (bytes[at] !== LESS) {
      this.#textStart = at;
      while (bytes[at] !== LESS) at++;
      this.#at = this.#textEnd = at;
      this.#isCdata = false;
      return Text;
    }
    let byte = bytes[++at]!;
    if (byte === BANG || byte === QUESTION) return this.#markup();
    const isEnd = byte === SLASH;
    if (isEnd) byte = bytes[++at]!;
    let name = 0;
    for (; byte > GREATER || (byte > SPACE && byte <= COLON && byte !== SLASH); byte = bytes[++at]!) {
      name = byte === COLON ? 0 : (Math.imul(name, 257) + byte) | 0;
    }
    this.name = name;
    this.attributes = 0;
    this.#at = byte === GREATER ? at + 1 : this.#restOfTag(at);
    if (isEnd && this.#open.pop() !== name) throw new Error("an XML tag closes another element");
    if (!isEnd && !this.#isEmpty) this.#open.push(name);
    return isEnd ? End : Start;
  }

  /** Of the element that has just started. */
  attribute(key: number): string | undefined {
    const index = this.keys.subarray(0, this.attributes).indexOf(key);
    if (index < 0) return undefined;
    return decodeXmlText(this.bytes.toString("utf8", this.valueStarts[index], this.valueEnds[index]), true);
  }

  /** After a Text token. */
  copyText(out: ByteWriter): void {
    const { bytes } = this;
    const end = this.#textEnd;
    let to = out.reserve(end - this.#textStart);
    const target = out.bytes;
    for (let at = this.#textStart; at < end; at++) {
      const byte = bytes[at]!;
      if (byte === AMPERSAND || byte === CR) {
        return out.text(decodeXmlText(bytes.toString("utf8", this.#textStart, end), !this.#isCdata));
      }
      target[to++] = byte;
    }
    out.length = to;
  }

  /** Notes the attributes, and returns the place after the tag. */
  #restOfTag(at: number): number {
    const { bytes } = this;
    for (let key = 0; ; at++) {
      const byte = bytes[at]!;
      if (byte > GREATER) {
        key = (Math.imul(key, 257) + byte) | 0;
      } else if (byte === QUOTE || byte === APOSTROPHE) {
        const index = this.attributes++;
        this.keys[index] = key;
        this.valueStarts[index] = ++at;
        while (bytes[at] !== byte && bytes[at] !== LESS) at++;
        if (bytes[at] === LESS) break;
        this.valueEnds[index] = at;
        key = 0;
      } else if (byte === GREATER) {
        this.#isEmpty = bytes[at - 1] === SLASH;
        return at + 1;
      } else if (byte === LESS) {
        break;
      } else if (byte > SPACE && byte !== EQUALS) {
        key = byte === COLON ? COLON : (Math.imul(key, 257) + byte) | 0;
      }
    }
    throw new Error("an XML tag is not closed");
  }

  /** A comment, a declaration or CDATA, any of which may hold a `<`. */
  #markup(): Token {
    const whole = this.bytes.subarray(0, this.#limit);
    const at = this.#at;
    const opening = whole.toString("latin1", at, at + CDATA.length);
    const closing = opening === CDATA ? "]]>" : opening.startsWith("<!--") ? "-->" : opening[1] === "?" ? "?>" : "";
    if (!closing) throw new Error("the XML has a DOCTYPE, which no workbook may have");
    const end = whole.indexOf(closing, at + 2);
    if (end < 0) return None;
    this.#at = end + closing.length;
    this.#isCdata = true;
    this.#textStart = opening === CDATA ? at + CDATA.length : end;
    this.#textEnd = end;
    return Text;
  }
}
