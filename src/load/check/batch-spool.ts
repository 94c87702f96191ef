import { Spool } from "../../base/spool.js";
import type { ColumnMapping } from "../plan/column-mapping.js";
import type { Batch } from "./batch.js";

/** Batches that can be read again. */
export class BatchSpool {
  /** The encoded rows, and nothing else: cpimport reads this file. */
  readonly rows = new Spool();
  longestBatch = 0;
  readonly #places = new Spool();
  readonly #batches: { mapping: ColumnMapping; bytes: number; rows: number }[] = [];

  /** Gives up, returning undefined, past `mostBytes`. */
  static async of(batches: AsyncIterable<Batch>, mostBytes: number): Promise<BatchSpool | undefined> {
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

  async append({ mapping, bytes, places }: Batch): Promise<void> {
    await this.rows.append(bytes);
    await this.#places.append(new Uint8Array(places.buffer));
    this.#batches.push({ mapping, bytes: bytes.length, rows: places.length });
    this.longestBatch = Math.max(this.longestBatch, bytes.length);
  }

  async *replay(): AsyncGenerator<Batch> {
    const buffers = [Buffer.allocUnsafe(this.longestBatch), Buffer.allocUnsafe(this.longestBatch)];
    let bytesAt = 0;
    let placesAt = 0;
    for (const [index, batch] of this.#batches.entries()) {
      const places = new Float64Array(batch.rows);
      const bytes = await this.rows.read(buffers[index % 2]!.subarray(0, batch.bytes), bytesAt);
      placesAt += (await this.#places.read(Buffer.from(places.buffer), placesAt)).length;
      bytesAt += bytes.length;
      yield { mapping: batch.mapping, bytes, places };
    }
  }

  async close(): Promise<void> {
    await this.rows.close();
    await this.#places.close();
  }
}
