import type { DuckDBDataChunk } from "@duckdb/node-api";
import { ByteWriter } from "../../frame/byte-writer.js";
import { FRAME_BYTES, FrameBuilder } from "../../frame/frame-builder.js";
import { type Frame, type SourceColumn, Tag } from "../../frame/frame.js";
import { jsonRecord } from "../../frame/json-record.js";
import type { ColumnPlan } from "./decoders.js";
import { InvalidText, type Write } from "./scalar-decoders.js";
import { Vector } from "./vector.js";

const { Null } = Tag;
/** A frame of several rows that outgrows this is started again with fewer. */
const MOST_BYTES = 2 * FRAME_BYTES;

interface BoundColumn {
  readonly vector: Vector;
  readonly tag: Tag;
  readonly write: Write;
}

/** Turns DuckDB's chunks into frames, a column at a time: that keeps one decoder and one vector in the CPU's caches. */
export class ChunkFrames {
  /** Rows so far. */
  rows = 0;
  readonly #builder: FrameBuilder;
  readonly #out = new ByteWriter();
  /** How many rows are expected to fit a frame. */
  #fitting: number;
  /** The first column of each row that is not valid UTF-8. */
  readonly #invalid = new Map<number, number>();

  constructor(columns: readonly SourceColumn[]) {
    this.#builder = new FrameBuilder(columns);
    this.#fitting = this.#builder.capacity;
  }

  *of({ chunk, rowCount }: DuckDBDataChunk, plans: readonly ColumnPlan[], totalRows: number): Generator<Frame> {
    const builder = this.#builder;
    const out = this.#out;
    const columns = plans.map(({ decoder }, column): BoundColumn => {
      const vector = Vector.ofChunk(chunk, column);
      return { vector, tag: decoder.tag, write: decoder.bind(vector) };
    });
    for (let first = 0; first < rowCount;) {
      const count = Math.min(rowCount - first, this.#fitting);
      out.length = 0;
      this.#invalid.clear();
      if (!columns.every((bound, column) => this.#addColumn(bound, column, first, count))) {
        this.#fitting = Math.ceil(count / 4);
        continue;
      }
      for (const [row, column] of this.#invalid) builder.fault(row, { reason: "the text is not valid UTF-8", column });
      while (builder.rows < count) builder.endRow(++this.rows);
      first += count;
      this.#fitting = Math.min(builder.capacity, Math.ceil((count * 1.25 * FRAME_BYTES) / (out.length + 1)));
      yield builder.take(out.bytes, jsonRecord, this.rows / totalRows);
    }
  }

  /** False if the frame grew too large. */
  #addColumn({ vector, tag, write }: BoundColumn, column: number, first: number, count: number): boolean {
    const { starts, ends, tags, columns } = this.#builder;
    const out = this.#out;
    const mostBytes = count > 1 ? MOST_BYTES : Infinity;
    for (let row = 0, cell = column; row < count; row++, cell += columns.length) {
      const isNull = vector.isNull(first + row);
      tags[cell] = isNull ? Null : tag;
      starts[cell] = out.length;
      try {
        if (!isNull) write(first + row, out);
      } catch (error) {
        if (!(error instanceof InvalidText)) throw error;
        tags[cell] = Tag.Binary;
        if (!this.#invalid.has(row)) this.#invalid.set(row, column);
      }
      if ((ends[cell] = out.length) > mostBytes) return false;
    }
    return true;
  }
}
