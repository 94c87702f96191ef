import { Spool } from "../base/spool.js";
import type { Source } from "../frame/source.js";
import type { ColumnMapping } from "./column-mapping.js";
import { type Batch, longestRowOf, numberedRows } from "./batch.js";

/** Batches that can be read again. */
export class BatchSpool {
  /** The encoded rows, and nothing else: cpimport reads this file. */
  readonly rows = new Spool();
  longestRow = 0;
  rowCount = 0;
  /** Those of all its rows together. */
  marks = 0;
  #longestBatch = 0;
  readonly #numbers = new Spool();
  readonly #batches: { mapping: ColumnMapping; bytes: number; rows: number; sources: readonly Source[] | undefined }[] =
    [];

  /** Gives up, returning undefined, past `mostBytes`. */
  static async of(batches: AsyncIterable<Batch>, mostBytes = Infinity): Promise<BatchSpool | undefined> {
    const spool = new BatchSpool();
    let isWhole = false;
    try {
      for await (const batch of batches) {
        if (spool.rows.size + batch.bytes.length > mostBytes) return undefined;
        await spool.append(batch);
      }
      isWhole = true;
      return spool;
    } finally {
      if (!isWhole) await spool.close();
    }
  }

  async append(batch: Batch): Promise<void> {
    const { mapping, bytes, ends, places, marks, origins } = batch;
    this.longestRow = Math.max(this.longestRow, longestRowOf(batch));
    await this.rows.append(bytes);
    for (const numbers of [ends, places, marks, origins?.indexes])
      if (numbers) await this.#numbers.append(bytesOf(numbers));
    this.#batches.push({ mapping, bytes: bytes.length, rows: places.length, sources: origins?.sources });
    this.rowCount += places.length;
    for (const mark of marks) this.marks |= mark;
    this.#longestBatch = Math.max(this.#longestBatch, bytes.length);
  }

  /** Those of its batches, each once. */
  get mappings(): ColumnMapping[] {
    return [...new Set(this.#batches.map(({ mapping }) => mapping))];
  }

  async *replay(): AsyncGenerator<Batch> {
    const buffers = [Buffer.allocUnsafe(this.#longestBatch), Buffer.allocUnsafe(this.#longestBatch)];
    let bytesAt = 0;
    let numbersAt = 0;
    for (const [index, { mapping, bytes: length, rows, sources }] of this.#batches.entries()) {
      const bytes = await this.rows.read(buffers[index % 2]!.subarray(0, length), bytesAt);
      bytesAt += length;
      const [ends, places, marks] = [new Uint32Array(rows), new Float64Array(rows), new Uint16Array(rows)];
      const origins = sources && { sources, indexes: new Uint32Array(rows) };
      for (const numbers of [ends, places, marks, origins?.indexes])
        if (numbers) numbersAt += (await this.#numbers.read(bytesOf(numbers), numbersAt)).length;
      yield { mapping, bytes, ends, places, marks, origins };
    }
  }

  /** The wanted rows, which are numbered from 0. */
  async *select(isWanted: (row: number) => boolean): AsyncGenerator<Batch> {
    for await (const { batch } of numberedRows(this.replay(), isWanted)) yield batch;
  }

  async close(): Promise<void> {
    await this.rows.close();
    await this.#numbers.close();
  }
}

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}
