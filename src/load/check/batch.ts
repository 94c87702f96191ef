import type { ErrorPlace } from "../../base/errors.js";
import { placeIn } from "../../frame/source.js";
import type { Binding, Field } from "./binding.js";
import { PACKET_MARGIN, type RowBuffer } from "./row-encoder.js";

/** Checked and encoded rows, as many as one statement should carry. Valid until two more have been asked for. */
export interface Batch {
  binding: Binding;
  bytes: Buffer;
  /** Each row's line or row number in its source. */
  places: Float64Array;
}

/** The driver allocates 16 MiB for any statement above 1 MiB, so smaller ones would cost more in garbage collection. */
const BATCH_BYTES = 8 << 20;
/** A statement keeps at most 65,535 warnings, and every one of them must be seen. */
const BATCH_ROWS = 65_000;
const HEADROOM = 64 << 10;

export function placeOfRow({ binding, places }: Batch, row: number | undefined): ErrorPlace {
  const place = row === undefined ? undefined : places[row];
  return place === undefined ? { file: binding.source.name } : placeIn(binding.source, place);
}

export function sentFields({ fields }: Binding): Field[] {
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

  /** Records the row that was just appended to `out` at `start`. True where a batch is ready to take. */
  add(place: number, start: number): boolean {
    this.#places[this.#rows++] = place;
    this.#lastRowStart = start;
    return this.out.length >= this.#fullAt || this.#rows === BATCH_ROWS;
  }

  get isEmpty(): boolean {
    return this.#rows === 0;
  }

  /** A last row that is large on its own stays behind, so that no batch outgrows a packet. */
  take(binding: Binding): Batch {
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
    return { binding, bytes: bytes.subarray(0, end), places };
  }

  /** Whether what `take` left behind fills a batch already. */
  get isFull(): boolean {
    return this.out.length >= this.#fullAt;
  }
}
