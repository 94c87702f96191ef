import { setTimeout as sleep } from "node:timers/promises";
import type { ErrorPlace } from "../../base/errors.js";
import { Spool } from "../../base/spool.js";
import type { Rejects } from "../record/rejects.js";
import { type Batch, placeOfRow } from "./batch.js";
import type { ColumnMapping } from "../plan/column-mapping.js";
import { type CheckContext, checkRows, type SourceRange, type CheckStats } from "./check-rows.js";

/** Starting a statement takes a few turns of the event loop. If checking the next batch fills those, the server waits. */
const SENDING_MS = 4;

/**
 * What goes on beside a pass: the server takes its batches, or it takes those of another partition; or nothing does,
 * and the pass may use a second thread.
 */
export type Concurrency = "sending" | "ahead" | "alone";

/** A partition's encoded rows, all checked. */
export interface SpooledRows {
  rows: Spool;
  longestBatch: number;
}

interface SpooledBatches extends SpooledRows {
  places: Spool;
  batches: { mapping: ColumnMapping; bytes: number; rows: number }[];
}

/** One partition's rows, checked and encoded. They stream from the source, or from a spool once they are spooled. */
export class PartitionRows {
  /** Of the latest pass over the source. */
  stats: CheckStats;
  readonly inputRanges: readonly SourceRange[];
  readonly #context: CheckContext;
  readonly #rejects: Rejects;
  #spooled: SpooledBatches | undefined;
  #previousPass: Promise<unknown> = Promise.resolve();

  constructor(inputRanges: readonly SourceRange[], context: CheckContext, rejects: Rejects) {
    this.inputRanges = inputRanges;
    this.#context = context;
    this.#rejects = rejects;
    this.stats = this.#newStats();
  }

  get spooled(): SpooledRows | undefined {
    return this.#spooled;
  }

  /** One pass. While the caller works on a batch, the next is being prepared. */
  async *batches(concurrency: Concurrency = "sending"): AsyncGenerator<Batch> {
    await this.#previousPass;
    const pass = this.#spooled ? replay(this.#spooled) : await this.#check(concurrency);
    try {
      for (let next = await pass.next(); !next.done;) {
        const coming = concurrency === "sending" ? sleep(SENDING_MS).then(() => pass.next()) : pass.next();
        coming.catch(() => {});
        yield next.value;
        next = await coming;
      }
    } finally {
      // Not awaited: the read ahead may be waiting on a silent pipe.
      this.#previousPass = pass.return(undefined).catch(() => {});
    }
  }

  /** Checks all the rows before any is sent. Gives up, returning undefined, past `mostBytes`. */
  async spool(concurrency: Exclude<Concurrency, "sending">, mostBytes = Infinity): Promise<SpooledRows | undefined> {
    if (this.#spooled) return this.#spooled;
    const spooled: SpooledBatches = { rows: new Spool(), places: new Spool(), batches: [], longestBatch: 0 };
    try {
      for await (const { mapping, bytes, places } of this.batches(concurrency)) {
        if (spooled.rows.size + bytes.length > mostBytes) return undefined;
        await spooled.rows.append(bytes);
        await spooled.places.append(new Uint8Array(places.buffer));
        spooled.batches.push({ mapping, bytes: bytes.length, rows: places.length });
        spooled.longestBatch = Math.max(spooled.longestBatch, bytes.length);
      }
      return (this.#spooled = spooled);
    } finally {
      if (!this.#spooled) await release(spooled);
    }
  }

  /** Where the good row of this number, from 0, came from. It takes another pass, so it is for errors only. */
  async placeOf(ordinal: number): Promise<ErrorPlace> {
    for await (const batch of this.batches()) {
      if (ordinal < batch.places.length) return placeOfRow(batch, ordinal);
      ordinal -= batch.places.length;
    }
    return {};
  }

  /** Resolves once no pass is reading the source. */
  async idle(): Promise<void> {
    await this.#previousPass;
  }

  async close(): Promise<void> {
    if (this.#spooled) await release(this.#spooled);
    await this.stats.rejects.close();
  }

  async #check(concurrency: Concurrency): Promise<AsyncGenerator<Batch>> {
    await this.stats.rejects.close();
    this.stats = this.#newStats();
    return checkRows(this.inputRanges, this.stats, this.#context, concurrency === "alone" && !this.#rejects.files);
  }

  #newStats(): CheckStats {
    return { read: 0, good: 0, skipped: 0, ends: new Map(), notes: new Map(), rejects: this.#rejects.begin() };
  }
}

async function* replay(spooled: SpooledBatches): AsyncGenerator<Batch> {
  const buffers = [Buffer.allocUnsafe(spooled.longestBatch), Buffer.allocUnsafe(spooled.longestBatch)];
  let bytesAt = 0;
  let placesAt = 0;
  for (const [index, batch] of spooled.batches.entries()) {
    const places = new Float64Array(batch.rows);
    const bytes = await spooled.rows.read(buffers[index % 2]!.subarray(0, batch.bytes), bytesAt);
    placesAt += (await spooled.places.read(Buffer.from(places.buffer), placesAt)).length;
    bytesAt += bytes.length;
    yield { mapping: batch.mapping, bytes, places };
  }
}

async function release({ rows, places }: SpooledBatches): Promise<void> {
  await rows.close();
  await places.close();
}
