import { copyBytes } from "../../base/copy-bytes.js";
import type { ErrorPlace } from "../../base/errors.js";
import { placeIn } from "../../frame/source.js";
import type { ColumnMapping, Field } from "../plan/column-mapping.js";
import { PACKET_MARGIN } from "./row-plan.js";

/** Checked and encoded rows, as many as one statement should carry. Valid until two more have been asked for. */
export interface Batch {
  mapping: ColumnMapping;
  bytes: Buffer;
  /** Each row's line or row number in its source. */
  places: Float64Array;
}

/** Encoded rows: tab-separated fields, `\N` for NULL, LF after each row. */
export interface RowBuffer {
  bytes: Buffer;
  length: number;
}

/** Rows one after another: row `n` is `bytes[offsets[n]..offsets[n + 1])`. */
export interface EncodedRows {
  bytes: Buffer;
  offsets: Int32Array;
}

/** The server idles for about 2 ms between statements, which at this size is under 1% of their time. */
const BATCH_BYTES = 8 << 20;
/** A statement keeps at most 65,535 warnings, and every one of them must be seen. */
const BATCH_ROWS = 65_000;
const HEADROOM = 64 << 10;

export function placeOfRow({ mapping, places }: Batch, row: number | undefined): ErrorPlace {
  const place = row === undefined ? undefined : places[row];
  return place === undefined ? { file: mapping.source.name } : placeIn(mapping.source, place);
}

export function sentFields({ fields }: ColumnMapping): Field[] {
  return fields.filter(({ from }) => from !== undefined);
}

/** Collects encoded rows into batches, in two buffers that take turns. */
export class BatchBuilder {
  out: RowBuffer;
  #spare: Buffer | undefined;
  #places = new Float64Array(BATCH_ROWS);
  #rows = 0;
  #lastRowStart = 0;
  readonly #largest: number;
  /** It starts small, so that the server starts early. */
  #fullAt: number;

  constructor(maxPacketBytes: number) {
    this.#largest = Math.min(BATCH_BYTES, (maxPacketBytes - PACKET_MARGIN) >> 1);
    this.#fullAt = this.#largest >> 4;
    this.out = { bytes: Buffer.allocUnsafe(this.#largest + HEADROOM), length: 0 };
  }

  /** Records the row that was just appended to `out` at `start`. */
  add(place: number, start: number): void {
    this.#places[this.#rows++] = place;
    this.#lastRowStart = start;
  }

  /** Appends rows from `first` until `end`, or until a batch is ready. Returns the next row. */
  addEncoded({ bytes, offsets }: EncodedRows, places: Float64Array, first: number, end: number): number {
    const { out } = this;
    const at = out.length;
    const shift = at - offsets[first]!;
    let row = first;
    for (; row < end && !this.isReady; row++) {
      out.length = offsets[row + 1]! + shift;
      this.add(places[row]!, offsets[row]! + shift);
    }
    if (out.length > out.bytes.length) out.bytes = Buffer.concat([out.bytes.subarray(0, at)], out.length);
    copyBytes(bytes.subarray(offsets[first], offsets[row]), out.bytes, at);
    return row;
  }

  get isReady(): boolean {
    return this.out.length >= this.#fullAt || this.#rows === BATCH_ROWS;
  }

  get isEmpty(): boolean {
    return this.#rows === 0;
  }

  /** A last row that is large on its own stays behind, so that no batch outgrows a packet. */
  take(mapping: ColumnMapping): Batch {
    const { bytes, length } = this.out;
    const leavesLast = this.#rows > 1 && length - this.#lastRowStart > this.#fullAt;
    const end = leavesLast ? this.#lastRowStart : length;
    const places = this.#places.slice(0, this.#rows - Number(leavesLast));
    const next = this.#spare && this.#spare.length >= length - end ? this.#spare : Buffer.allocUnsafe(bytes.length);
    this.out = { bytes: next, length: bytes.copy(next, 0, end, length) };
    this.#spare = bytes;
    this.#fullAt = Math.min(this.#largest, 2 * this.#fullAt);
    this.#places[0] = this.#places[this.#rows - 1]!;
    this.#rows = Number(leavesLast);
    return { mapping, bytes: bytes.subarray(0, end), places };
  }
}
