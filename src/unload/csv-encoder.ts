import { CsExportError } from "../base/errors.js";
import { ByteWriter } from "../frame/byte-writer.js";
import { cellText, type Frame, Tag } from "../frame/frame.js";
import { type Encoder, writeHex } from "./encoder.js";

export interface CsvStyle {
  delimiter: string;
  /** One ASCII character, or empty for none. */
  quote: string;
  header: boolean;
  spreadsheet: boolean;
}

const LF = 0x0a;
const APOSTROPHE = 0x27;
const LIKELY_DELIMITERS = ",;\t|";
const NULL_MARK = "\\N";

/** Bare, these read back as something else: NULL, a blank row, a byte-order mark, Excel's `sep=` line. */
const MISLEADING = /^(\\N$|\s*$|\ufeff|sep=)/i;
/** Spreadsheets pass over white space in front, and some take the full-width forms as well. */
const FORMULA = /^([\t\r\n]|[\s\0]*[=+\-@＝＋－＠])/;

/** The first bytes of everything that MISLEADING or FORMULA matches in the middle of a file. */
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
    this.#suspectStart = byteSet([...BLANK_STARTS, ...Buffer.from(style.spreadsheet ? "\\=+-@" : "\\")]);
  }

  start(): Buffer {
    const { header, quote, delimiter } = this.#style;
    if (!header) return this.#header;
    const cells = this.#names.map((column) => {
      const name = this.#isFormula(column) ? `'${column}` : column;
      const helps = MISLEADING.test(name) || [...LIKELY_DELIMITERS].some((likely) => name.includes(likely));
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

  /** The hot loop: it copies a cell while looking at it, and leaves the rare cases to `#writeWithCare`. */
  #writeRow(frame: Frame, row: number, quoteFirst: boolean): void {
    const { bytes, starts, ends, tags } = frame;
    const out = this.#out;
    const special = this.#special;
    const delimiter = this.#delimiter;
    const count = this.#names.length;
    const first = row * count;
    if (isAllNull(tags, first, count)) out.ascii(NULL_MARK);
    for (let column = 0, cell = first; column < count; column++, cell++) {
      const start = starts[cell]!;
      const end = ends[cell]!;
      const target = out.reserve(end - start + delimiter.length);
      let to = out.length;
      if (column > 0) for (let index = 0; index < delimiter.length; index++) target[to++] = delimiter[index]!;
      out.length = to;
      const tag = tags[cell];
      if (tag === Tag.Null) continue;
      let suspect = start === end || tag === Tag.Binary || quoteFirst ? 1 : this.#suspectStart[bytes[start]!]!;
      for (let at = start; at < end; at++) suspect |= special[(target[to++] = bytes[at]!)]!;
      if (suspect === 0) out.length = to;
      else this.#writeWithCare(frame, row, column, quoteFirst);
      quoteFirst = false;
    }
    out.byte(LF);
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
      out.copy(bytes, start, end);
    }
    if (!forceQuotes && !misleads && !this.#hasSpecial(from)) return;
    if (this.#quote !== undefined) return enclose(out, from, this.#quote);
    const value = cellText(frame, row, column) ?? "";
    const isLost = value === "" || value === NULL_MARK || (misleads && this.#names.length === 1);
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
  const bytes = out.reserve(added);
  let to = out.length + added;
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
