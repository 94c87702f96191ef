import { type Frame, type RowFault, type SourceColumn, Tag } from "./frame.js";

export const FRAME_BYTES = 256 << 10;
const FRAME_CELLS = 1 << 16;
const FRAME_ROWS = 1 << 13;

const { Null } = Tag;

type RecordOf = (frame: Frame, row: number) => Buffer;

/** Collects rows into one frame after another, in the same memory. Readers fill the cell arrays directly. */
export class FrameBuilder {
  readonly starts = new Int32Array(FRAME_CELLS);
  readonly ends = new Int32Array(FRAME_CELLS);
  readonly tags = new Uint8Array(FRAME_CELLS);
  /** To be replaced only while there are no rows. */
  columns: readonly SourceColumn[];
  rows = 0;
  skipped = 0;
  readonly #places = new Float64Array(FRAME_ROWS);
  #faults = new Map<number, RowFault>();

  constructor(columns: readonly SourceColumn[]) {
    this.columns = columns;
  }

  /** The most rows that a frame holds. */
  get capacity(): number {
    return Math.min(FRAME_ROWS, Math.floor(FRAME_CELLS / this.columns.length));
  }

  get full(): boolean {
    return this.rows === FRAME_ROWS || (this.rows + 1) * this.columns.length > FRAME_CELLS;
  }

  /** Makes the next row all NULL, and returns its first cell. Until `endRow`, the row may be started again. */
  startRow(): number {
    const { tags, starts, ends } = this;
    const first = this.rows * this.columns.length;
    for (let cell = first, end = first + this.columns.length; cell < end; cell++) {
      tags[cell] = Null;
      ends[cell] = starts[cell]!;
    }
    return first;
  }

  setCell(cell: number, tag: Tag, start: number, end: number): void {
    this.tags[cell] = tag;
    this.starts[cell] = start;
    this.ends[cell] = end;
  }

  endRow(place: number, fault?: RowFault): void {
    if (fault) this.fault(this.rows, fault);
    this.#places[this.rows++] = place;
  }

  fault(row: number, fault: RowFault): void {
    this.#faults.set(row, fault);
  }

  /** Hands over the rows so far; the next row overwrites them. */
  take(bytes: Buffer, recordOf: RecordOf, fraction?: number): Frame {
    const { columns, rows, starts, ends, tags, skipped } = this;
    const cells = { starts, ends, tags, places: this.#places, faults: this.#faults };
    const frame: Frame = { columns, rows, bytes, ...cells, skipped, fraction, record: (row) => recordOf(frame, row) };
    this.rows = this.skipped = 0;
    this.#faults = new Map();
    return frame;
  }
}
