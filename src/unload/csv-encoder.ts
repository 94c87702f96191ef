import { CsExportError } from "../base/errors.js";
import { ByteWriter } from "../frame/byte-writer.js";
import { cellText, type Frame, Tag } from "../frame/frame.js";
import { copyRange } from "./copy-range.js";
import { type Encoder, writeHex } from "./encoder.js";

export interface CsvStyle {
  delimiter: string;
  /** One ASCII character, or empty for none. */
  quote: string;
  header: boolean;
  spreadsheet: boolean;
}

// Module constants are folded into the compiled loop; imported bindings are not.
const { Null: NULL, Binary: BINARY } = Tag;
const LF = 0x0a;
const APOSTROPHE = 0x27;
const LIKELY_DELIMITERS = ",;\t|\x01\x1f";
const NULL_MARK = "\\N";

/** Bare, these read back as something else: NULL, a blank row, a byte-order mark, a field in single quotes. */
const MISLEADING = /^(\\N$|\s*$|\ufeff| ?'.*[,;\t|].*'$)/;
/** At the start of a file, these suggest another format, or Excel's line that names the delimiter. */
const MISLEADING_NAME = /^(\s*[[{<#]|'.*'$|sep=)/i;
/** Spreadsheets pass over white space in front, and some take the full-width forms as well. */
const FORMULA = /^([\t\r\n]|[\s\0]*[=+\-@＝＋－＠])/;

/** The first bytes, in UTF-8, of white space, of the byte-order mark and of the full-width signs. */
const BLANK_STARTS = [0x00, 0x09, 0x0a, 0x0b, 0x0c, 0x0d, 0x20, 0xc2, 0xe1, 0xe2, 0xe3, 0xef];

/** Delimited text that `load` reads back to the same rows, with quotes only where that takes them. */
export class CsvEncoder implements Encoder {
  readonly #names: readonly string[];
  readonly #style: CsvStyle;
  readonly #delimiter: Buffer;
  readonly #quote: number | undefined;
  /** By byte: whether a cell that holds it anywhere, or that starts with it, needs a closer look. */
  readonly #special: Uint8Array;
  readonly #suspectStart: Uint8Array;
  readonly #out = new ByteWriter();
  #header: Buffer = Buffer.alloc(0);

  constructor(names: readonly string[], style: CsvStyle) {
    this.#names = names;
    this.#style = style;
    this.#delimiter = Buffer.from(style.delimiter);
    this.#quote = Buffer.from(style.quote)[0];
    // With one column no delimiter is written, so any likely one in a value would be taken for it.
    const likely = style.quote && (names.length === 1 || style.spreadsheet) ? LIKELY_DELIMITERS : "";
    this.#special = byteSet([this.#delimiter[0]!, ...Buffer.from(`\r\n${style.quote}${likely}`)]);
    this.#suspectStart = byteSet([...BLANK_STARTS, ...Buffer.from(style.spreadsheet ? "\\'=+-@" : "\\'")]);
  }

  start(): Buffer {
    const { header, quote, delimiter } = this.#style;
    if (!header) return this.#header;
    const cells = this.#names.map((column) => {
      const name = this.#isFormula(column) ? `'${column}` : column;
      const helps =
        MISLEADING.test(name) ||
        MISLEADING_NAME.test(name) ||
        [...LIKELY_DELIMITERS].some((likely) => name.includes(likely));
      if (!this.#breaksRow(name) && !(quote && helps)) return name;
      if (!quote) throw needsQuotes({ column });
      return quote + name.replaceAll(quote, () => quote + quote) + quote;
    });
    return (this.#header = Buffer.from(`${cells.join(delimiter)}\n`));
  }

  rows(frame: Frame): Buffer {
    const out = this.#out;
    out.length = 0;
    for (let row = 0; row < frame.rows; row++) {
      const start = out.length;
      this.#writeRow(frame, row, false);
      if (this.#quote === undefined || !this.#repeatsHeader(start)) continue;
      out.length = start;
      this.#writeRow(frame, row, true);
    }
    return out.bytes.subarray(0, out.length);
  }

  end(): Buffer {
    return Buffer.alloc(0);
  }

  #writeRow(frame: Frame, row: number, quoteFirst: boolean): void {
    const count = this.#names.length;
    const first = row * count;
    let column = 0;
    if (isAllNull(frame.tags, first, count)) {
      this.#out.ascii(NULL_MARK);
    } else if (quoteFirst && frame.tags[first] !== Tag.Null) {
      this.#writeWithCare(frame, row, column++, true);
    }
    while ((column = this.#writePlain(frame, first, column)) < count) this.#writeWithCare(frame, row, column++, false);
    this.#out.byte(LF);
  }

  /** The hot loop: it copies cells while looking at them, and stops after the delimiter of one that needs care. */
  #writePlain({ bytes, starts, ends, tags }: Frame, first: number, column: number): number {
    const special = this.#special;
    const suspectStart = this.#suspectStart;
    const delimiter = this.#delimiter;
    const width = delimiter.length;
    const count = this.#names.length;
    let target = this.#out.bytes;
    let to = this.#out.length;
    for (; column < count; column++) {
      const tag = tags[first + column];
      const start = starts[first + column]!;
      const end = ends[first + column]!;
      if (to + width + end - start > target.length) {
        this.#out.length = to;
        this.#out.reserve(width + end - start);
        target = this.#out.bytes;
      }
      if (column > 0) for (let index = 0; index < width; index++) target[to++] = delimiter[index]!;
      if (tag === NULL) continue;
      if (start === end || tag === BINARY || suspectStart[bytes[start]!]) break;
      let at = start;
      for (let byte; at < end && special[(byte = bytes[at]!)] === 0; at++) target[to + at - start] = byte;
      if (at < end) break;
      to += end - start;
    }
    this.#out.length = to;
    return column;
  }

  #writeWithCare(frame: Frame, row: number, column: number, forceQuotes: boolean): void {
    const out = this.#out;
    const cell = row * this.#names.length + column;
    const { bytes } = frame;
    const start = frame.starts[cell]!;
    const end = frame.ends[cell]!;
    const tag = frame.tags[cell];
    const from = out.length;
    let misleads = start === end;
    if (tag === Tag.Binary) {
      writeHex(out, bytes, start, end);
      misleads = false;
    } else {
      if (tag !== Tag.Number && !misleads && this.#suspectStart[bytes[start]!]) {
        const text = bytes.toString("utf8", start, end);
        if (this.#isFormula(text)) out.byte(APOSTROPHE);
        misleads = MISLEADING.test(text);
      }
      copyRange(out, bytes, start, end);
    }
    if (!forceQuotes && !misleads && !this.#hasSpecial(from)) return;
    if (this.#quote !== undefined) return enclose(out, from, this.#quote);
    const value = cellText(frame, row, column) ?? "";
    const isLost = value === "" || value === NULL_MARK;
    if (isLost || this.#breaksRow(value)) {
      throw needsQuotes({ row: frame.places[row], column: this.#names[column]!, value });
    }
  }

  #hasSpecial(from: number): boolean {
    const { bytes, length } = this.#out;
    for (let at = from; at < length; at++) if (this.#special[bytes[at]!]) return true;
    return false;
  }

  /** A delimiter of several characters can also be completed by the one that follows the value. */
  #breaksRow(text: string): boolean {
    const { delimiter, quote } = this.#style;
    const splits = (text + delimiter).indexOf(delimiter) < text.length;
    return splits || /[\r\n]/.test(text) || (quote !== "" && text.includes(quote));
  }

  #isFormula(text: string): boolean {
    return this.#style.spreadsheet && FORMULA.test(text);
  }

  /** Such a row could be dropped as the header of a second file that was joined on. */
  #repeatsHeader(start: number): boolean {
    const { bytes, length } = this.#out;
    const header = this.#header;
    return length - start === header.length && bytes[start] === header[0] && header.compare(bytes, start, length) === 0;
  }
}

function byteSet(members: readonly number[]): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of members) set[byte] = 1;
  return set;
}

function isAllNull(tags: Uint8Array, first: number, count: number): boolean {
  for (let cell = first; cell < first + count; cell++) if (tags[cell] !== Tag.Null) return false;
  return true;
}

/** Puts what was written since `from` in quotes, in place, doubling those inside. */
function enclose(out: ByteWriter, from: number, quote: number): void {
  let added = 2;
  for (let at = from; at < out.length; at++) if (out.bytes[at] === quote) added++;
  let to = out.reserve(added) + added;
  const { bytes } = out;
  bytes[--to] = quote;
  for (let at = out.length - 1; at >= from; at--) if ((bytes[--to] = bytes[at]!) === quote) bytes[--to] = quote;
  bytes[from] = quote;
  out.length += added;
}

function needsQuotes(place: { row?: number; column: string; value?: string }): CsExportError {
  return new CsExportError("VALUE_WOULD_CHANGE", "without quotes this would not read back as it is", {
    ...place,
    hint: "Give --quote a character, or leave it out.",
  });
}
