import { deserialize, serialize } from "node:v8";
import { Spool } from "../../base/spool.js";
import type { Frame, SourceColumn } from "../../frame/frame.js";
import { jsonRecord } from "../../frame/json-record.js";

type Stored = Omit<Frame, "columns" | "record"> & { width: number };

/** Keeps the frames of rows that can be iterated only once. */
export class FrameSpool {
  readonly #spool = new Spool();
  readonly #ends: number[] = [];

  get count(): number {
    return this.#ends.length;
  }

  async append({ columns, rows, bytes, starts, ends, tags, places, faults, skipped }: Frame): Promise<void> {
    const size = rows * columns.length;
    const cells = { starts: starts.subarray(0, size), ends: ends.subarray(0, size), tags: tags.subarray(0, size) };
    const stored: Stored = {
      width: columns.length,
      rows,
      bytes,
      ...cells,
      places: places.subarray(0, rows),
      faults,
      skipped,
    };
    await this.#spool.append(serialize(stored));
    this.#ends.push(this.#spool.size);
  }

  /** `columns` may have grown since the frame was stored. */
  async read(index: number, columns: readonly SourceColumn[]): Promise<Frame> {
    const start = this.#ends[index - 1] ?? 0;
    const bytes = await this.#spool.read(Buffer.allocUnsafeSlow(this.#ends[index]! - start), start);
    const { width, ...stored } = deserialize(bytes) as Stored;
    const frame: Frame = {
      ...stored,
      columns: width === columns.length ? columns : columns.slice(0, width),
      record: (row) => jsonRecord(frame, row),
    };
    return frame;
  }

  close(): Promise<void> {
    return this.#spool.close();
  }
}
