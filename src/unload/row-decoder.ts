import { isUtf8 } from "node:buffer";
import { CsExportError } from "../base/errors.js";
import { ByteWriter } from "../frame/byte-writer.js";
import { FrameBuilder } from "../frame/frame-builder.js";
import { type Frame, Tag } from "../frame/frame.js";
import { jsonRecord } from "../frame/json-record.js";
import { writeFloat } from "../read/parquet/number-text.js";
import { copyRange } from "./copy-range.js";
import { type ResultColumn, Wire } from "./result-column.js";
import * as text from "./value-text.js";

const SHORT_TEXT = 64;

export interface DecodeOptions {
  /** End each TIMESTAMP in `Z`. */
  markInstants: boolean;
}

/** Turns batches of binary-protocol rows into frames, whose places count the rows from 1. */
export async function* decodeRows(
  columns: readonly ResultColumn[],
  batches: AsyncIterable<Buffer>,
  options: DecodeOptions,
): AsyncGenerator<Frame> {
  const decoder = new RowDecoder(columns, options);
  for await (const batch of batches) {
    decoder.use(batch);
    while (decoder.hasRows) yield decoder.nextFrame();
  }
}

class RowDecoder {
  readonly #columns: readonly ResultColumn[];
  readonly #markInstants: boolean;
  readonly #builder: FrameBuilder;
  readonly #out = new ByteWriter();
  #batch: Buffer = Buffer.alloc(0);
  #view: DataView = new DataView(this.#batch.buffer);
  #at = 0;
  #row = 0;

  constructor(columns: readonly ResultColumn[], options: DecodeOptions) {
    this.#columns = columns;
    this.#markInstants = options.markInstants;
    this.#builder = new FrameBuilder(columns);
  }

  get hasRows(): boolean {
    return this.#at < this.#batch.length;
  }

  use(batch: Buffer): void {
    this.#batch = batch;
    this.#view = new DataView(batch.buffer, batch.byteOffset, batch.length);
    this.#at = 0;
  }

  nextFrame(): Frame {
    this.#out.length = 0;
    while (this.hasRows && !this.#builder.full) this.#decodeRow();
    return this.#builder.take(this.#out.bytes.subarray(0, this.#out.length), jsonRecord);
  }

  /** A row is a zero byte, a bitmap of its NULLs that starts at bit 2, and its other values. */
  #decodeRow(): void {
    const columns = this.#columns;
    const batch = this.#batch;
    const out = this.#out;
    const { starts, ends, tags, rows } = this.#builder;
    const nulls = this.#at + 1;
    this.#at = nulls + ((columns.length + 9) >> 3);
    this.#row++;
    for (let index = 0, cell = rows * columns.length; index < columns.length; index++, cell++) {
      const isNull = batch[nulls + ((index + 2) >> 3)]! & (1 << ((index + 2) & 7));
      starts[cell] = out.length;
      tags[cell] = isNull ? Tag.Null : this.#decodeValue(columns[index]!);
      ends[cell] = out.length;
    }
    this.#builder.endRow(this.#row);
  }

  #decodeValue(column: ResultColumn): Tag {
    const out = this.#out;
    const view = this.#view;
    const at = this.#at;
    switch (column.wire) {
      case Wire.Integer:
        text.writeInteger(out, view, at, column);
        this.#at += column.width;
        return Tag.Number;
      case Wire.Float:
        writeFloat(out, view.getFloat32(at, true), 32);
        this.#at += 4;
        return Tag.Number;
      case Wire.Double:
        text.writeDouble(out, view.getFloat64(at, true), column.scale);
        this.#at += 8;
        return Tag.Number;
      default:
        return this.#decodeSized(column);
    }
  }

  #decodeSized(column: ResultColumn): Tag {
    const out = this.#out;
    const size = this.#readSize();
    const start = this.#at;
    const end = (this.#at += size);
    switch (column.wire) {
      case Wire.Text:
        this.#copyText(start, end, column);
        return Tag.String;
      case Wire.Decimal:
        text.writeDecimal(out, this.#batch, start, end);
        return Tag.Number;
      case Wire.Date:
        text.writeDate(out, this.#view, start, size);
        return Tag.String;
      case Wire.DateTime:
        text.writeDateTime(out, this.#view, start, size, column.scale);
        if (column.instant && this.#markInstants) text.markUtc(out, size);
        return Tag.String;
      case Wire.Time:
        text.writeTime(out, this.#view, start, size, column.scale);
        return Tag.String;
      case Wire.Bit:
        out.ascii(text.bitsText(this.#batch, start, end, column) ?? this.#refuseBits(column));
        return Tag.Number;
      case Wire.Json:
        this.#copyText(start, end, column);
        return Tag.Json;
      default:
        copyRange(out, this.#batch, start, end);
        return Tag.Binary;
    }
  }

  /** Up to 250 in one byte; else a marker, and 2, 3 or 8 bytes. */
  #readSize(): number {
    const first = this.#batch[this.#at++]!;
    if (first < 0xfb) return first;
    const width = first === 0xfc ? 2 : first === 0xfd ? 3 : 8;
    this.#at += width;
    return this.#batch.readUIntLE(this.#at - width, Math.min(width, 6));
  }

  #refuseBits({ name }: ResultColumn): never {
    throw new CsExportError("INPUT_AMBIGUOUS", "the server sends a computed BIT in a form that has two readings", {
      row: this.#row,
      column: name,
      hint: "Make it a number in the query: add + 0 to the expression.",
    });
  }

  /** The server lets half a surrogate pair into utf8mb4, which no reader of UTF-8 accepts. */
  #copyText(start: number, end: number, column: ResultColumn): void {
    const batch = this.#batch;
    const out = this.#out;
    if (end - start > SHORT_TEXT) {
      copyRange(out, batch, start, end);
    } else {
      let to = out.reserve(end - start);
      const { bytes } = out;
      let seen = 0;
      for (let at = start; at < end; at++) seen |= bytes[to++] = batch[at]!;
      out.length = to;
      if (seen < 0x80) return;
    }
    if (isUtf8(batch.subarray(start, end))) return;
    throw new CsExportError("ENCODING", "the server holds text that is not valid Unicode", {
      row: this.#row,
      column: column.name,
      hint: "Mend the value, or read its bytes with --query and CAST(column AS BINARY).",
    });
  }
}
