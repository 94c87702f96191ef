import { copyBytes } from "../../base/copy-bytes.js";
import type { ErrorPlace } from "../../base/errors.js";
import { placeIn, type Source } from "../../frame/source.js";
import { BACKSLASH, LF, QUOTE } from "../../values/ascii.js";
import { FRAGILE_VALUES, type Fragility } from "../../values/notes.js";
import type { ColumnMapping, Field } from "../plan/column-mapping.js";
import { PACKET_MARGIN } from "./row-plan.js";

/** Checked and encoded rows, as many as one statement should carry. Valid until two more have been asked for. */
export interface Batch {
  mapping: ColumnMapping;
  bytes: Buffer;
  /** Where each row ends in `bytes`. */
  ends: Uint32Array;
  /** Each row's line or row number in its source. */
  places: Float64Array;
  /** For each row, the kinds of fragile value that it holds, as `marksOf` gives them. See `CheckContext.marksRows`. */
  marks: Uint16Array;
  /** Each row's source, where sorting has mixed several. Otherwise it is the mapping's. */
  origins?: { sources: readonly Source[]; indexes: Uint32Array };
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
const FRAGILE_KINDS = Object.keys(FRAGILE_VALUES);

export function placeOfRow({ mapping, places, origins }: Batch, row: number | undefined): ErrorPlace {
  if (row === undefined || row >= places.length) return origins ? {} : { file: mapping.source.name };
  return placeIn(origins ? origins.sources[origins.indexes[row]!]! : mapping.source, places[row]!);
}

/** One that stays valid. */
export function copyOfBatch(batch: Batch): Batch {
  return { ...batch, bytes: Buffer.from(batch.bytes) };
}

/** A bit for each kind. */
export function marksOf(kinds: readonly Fragility[]): number {
  return kinds.reduce((marks, kind) => marks | (1 << FRAGILE_KINDS.indexOf(kind)), 0);
}

/** Some of the rows of a batch that is not sorted, as one that stays valid. */
export function selectRows({ mapping, bytes, ends, places, marks }: Batch, isWanted: (row: number) => boolean): Batch {
  const startOf = (row: number): number => (row === 0 ? 0 : ends[row - 1]!);
  const parts: Buffer[] = [];
  const newEnds: number[] = [];
  for (let row = 0, length = 0; row < ends.length; row++) {
    const first = row;
    for (; row < ends.length && isWanted(row); row++) newEnds.push((length += ends[row]! - startOf(row)));
    if (row > first) parts.push(bytes.subarray(startOf(first), startOf(row)));
  }
  return {
    mapping,
    bytes: Buffer.concat(parts),
    ends: Uint32Array.from(newEnds),
    places: places.filter((_, row) => isWanted(row)),
    marks: marks.filter((_, row) => isWanted(row)),
  };
}

/** The position of the tab or LF after the encoded field that starts at `at`. */
export function endOfField(bytes: Buffer, at: number): number {
  if (bytes[at] === QUOTE) {
    for (at++; bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
  }
  while (bytes[at]! > LF) at++;
  return at;
}

export function sentFields({ fields }: ColumnMapping): Field[] {
  return fields.filter(({ from }) => from !== undefined);
}

/** Collects encoded rows into batches, in two buffers that take turns. */
export class BatchBuilder {
  out: RowBuffer;
  #spare: Buffer | undefined;
  readonly #places = new Float64Array(BATCH_ROWS);
  readonly #ends = new Uint32Array(BATCH_ROWS);
  readonly #marks = new Uint16Array(BATCH_ROWS);
  #rows = 0;
  readonly #largest: number;
  /** It starts small, so that the server starts early. */
  #fullAt: number;

  constructor(maxPacketBytes: number) {
    this.#largest = Math.min(BATCH_BYTES, (maxPacketBytes - PACKET_MARGIN) >> 1);
    this.#fullAt = this.#largest >> 4;
    this.out = { bytes: Buffer.allocUnsafe(this.#largest + HEADROOM), length: 0 };
  }

  /** Makes room in `out` for a row of this length, and returns where it starts. */
  reserve(length: number): number {
    const { out } = this;
    if (out.length + length > out.bytes.length)
      out.bytes = Buffer.concat([out.bytes.subarray(0, out.length)], out.length + length);
    return out.length;
  }

  /** Records the row that was just appended to `out`. */
  add(place: number, marks = 0): void {
    this.#marks[this.#rows] = marks;
    this.#places[this.#rows] = place;
    this.#ends[this.#rows++] = this.out.length;
  }

  /** Appends rows from `first` until `end`, or until a batch is ready. Returns the next row. */
  addEncoded({ bytes, offsets }: EncodedRows, places: Float64Array, first: number, end: number): number {
    const { out } = this;
    const at = out.length;
    const shift = at - offsets[first]!;
    let row = first;
    for (; row < end && !this.isReady; row++) {
      out.length = offsets[row + 1]! + shift;
      this.add(places[row]!);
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
    const lastRowStart = this.#ends[this.#rows - 2] ?? 0;
    const leavesLast = this.#rows > 1 && length - lastRowStart > this.#fullAt;
    const end = leavesLast ? lastRowStart : length;
    const places = this.#places.slice(0, this.#rows - Number(leavesLast));
    const ends = this.#ends.slice(0, places.length);
    const marks = this.#marks.slice(0, places.length);
    const next = this.#spare && this.#spare.length >= length - end ? this.#spare : Buffer.allocUnsafe(bytes.length);
    this.out = { bytes: next, length: bytes.copy(next, 0, end, length) };
    this.#spare = bytes;
    this.#fullAt = Math.min(this.#largest, 2 * this.#fullAt);
    this.#places[0] = this.#places[this.#rows - 1]!;
    this.#marks[0] = this.#marks[this.#rows - 1]!;
    this.#ends[0] = this.out.length;
    this.#rows = Number(leavesLast);
    return { mapping, bytes: bytes.subarray(0, end), ends, places, marks };
  }
}
