import type { DuckDBDataChunk } from "@duckdb/node-api";
import { ByteWriter } from "../../frame/byte-writer.js";
import { FRAME_BYTES, FrameBuilder } from "../../frame/frame-builder.js";
import { type Frame, type SourceColumn, Tag } from "../../frame/frame.js";
import { jsonRecord } from "../../frame/json-record.js";
import type { ColumnPlan } from "./decoders.js";
import { InvalidText, type Write } from "./scalar-decoders.js";
import { Vector } from "./vector.js";

const { Null } = Tag;

interface BoundColumn {
  readonly vector: Vector;
  readonly tag: Tag;
  readonly write: Write;
}

/** Turns DuckDB's chunks into frames. */
export class ChunkFrames {
  /** Rows so far. */
  rows = 0;
  readonly #builder: FrameBuilder;
  readonly #out = new ByteWriter();

  constructor(columns: readonly SourceColumn[]) {
    this.#builder = new FrameBuilder(columns);
  }

  *of({ chunk, rowCount }: DuckDBDataChunk, plans: readonly ColumnPlan[], totalRows: number): Generator<Frame> {
    const builder = this.#builder;
    const out = this.#out;
    const columns = plans.map(({ decoder }, column): BoundColumn => {
      const vector = Vector.ofChunk(chunk, column);
      return { vector, tag: decoder.tag, write: decoder.bind(vector) };
    });
    for (let index = 0; index < rowCount;) {
      out.length = 0;
      while (index < rowCount && !builder.full && out.length < FRAME_BYTES) this.#addRow(columns, index++);
      yield builder.take(out.bytes, jsonRecord, this.rows / totalRows);
    }
  }

  #addRow(columns: readonly BoundColumn[], index: number): void {
    const builder = this.#builder;
    const out = this.#out;
    const firstCell = builder.rows * columns.length;
    for (let column = 0; column < columns.length; column++) {
      const { vector, tag, write } = columns[column]!;
      const start = out.length;
      const isNull = vector.isNull(index);
      try {
        if (!isNull) write(index, out);
        builder.setCell(firstCell + column, isNull ? Null : tag, start, out.length);
      } catch (error) {
        if (!(error instanceof InvalidText)) throw error;
        builder.setCell(firstCell + column, Tag.Binary, start, out.length);
        builder.fault(builder.rows, { reason: "the text is not valid UTF-8", column });
      }
    }
    builder.endRow(++this.rows);
  }
}
