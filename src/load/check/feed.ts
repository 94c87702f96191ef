import { setTimeout as sleep } from "node:timers/promises";
import type { ErrorPlace } from "../../base/errors.js";
import { Spool } from "../../base/spool.js";
import type { Rejects } from "../rejects.js";
import { type Batch, placeOfRow } from "./batch.js";
import type { Binding } from "./binding.js";
import { type CheckContext, checkRows, type Piece, type Tally } from "./check-rows.js";

/** Starting a statement takes a few turns of the event loop. If checking the next batch fills those, the server waits. */
const SENDING_MS = 4;

/**
 * What goes on beside a pass: the server takes its batches, or it takes those of another partition; or nothing does,
 * and the pass may use a second thread.
 */
export type Pace = "sending" | "ahead" | "alone";

/** A partition's encoded rows, all checked. */
export interface Held {
  rows: Spool;
  longestBatch: number;
}

interface HeldBatches extends Held {
  places: Spool;
  batches: { binding: Binding; bytes: number; rows: number }[];
}

/** One partition's rows, checked and encoded. They stream from the source, or from a spool once they are held. */
export class Feed {
  /** Of the latest pass over the source. */
  tally: Tally;
  readonly pieces: readonly Piece[];
  readonly #context: CheckContext;
  readonly #rejects: Rejects;
  #held: HeldBatches | undefined;
  #previousPass: Promise<unknown> = Promise.resolve();

  constructor(pieces: readonly Piece[], context: CheckContext, rejects: Rejects) {
    this.pieces = pieces;
    this.#context = context;
    this.#rejects = rejects;
    this.tally = this.#newTally();
  }

  get held(): Held | undefined {
    return this.#held;
  }

  /** One pass. While the caller works on a batch, the next is being prepared. */
  async *batches(pace: Pace = "sending"): AsyncGenerator<Batch> {
    await this.#previousPass;
    const pass = this.#held ? replay(this.#held) : await this.#check(pace);
    try {
      for (let next = await pass.next(); !next.done;) {
        const coming = pace === "sending" ? sleep(SENDING_MS).then(() => pass.next()) : pass.next();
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
  async hold(pace: Exclude<Pace, "sending">, mostBytes = Infinity): Promise<Held | undefined> {
    if (this.#held) return this.#held;
    const held: HeldBatches = { rows: new Spool(), places: new Spool(), batches: [], longestBatch: 0 };
    try {
      for await (const { binding, bytes, places } of this.batches(pace)) {
        if (held.rows.size + bytes.length > mostBytes) return undefined;
        await held.rows.append(bytes);
        await held.places.append(new Uint8Array(places.buffer));
        held.batches.push({ binding, bytes: bytes.length, rows: places.length });
        held.longestBatch = Math.max(held.longestBatch, bytes.length);
      }
      return (this.#held = held);
    } finally {
      if (!this.#held) await release(held);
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
    if (this.#held) await release(this.#held);
    await this.tally.rejects.close();
  }

  async #check(pace: Pace): Promise<AsyncGenerator<Batch>> {
    await this.tally.rejects.close();
    this.tally = this.#newTally();
    return checkRows(this.pieces, this.tally, this.#context, pace === "alone" && !this.#rejects.files);
  }

  #newTally(): Tally {
    return { read: 0, good: 0, skipped: 0, ends: new Map(), notes: new Map(), rejects: this.#rejects.begin() };
  }
}

async function* replay(held: HeldBatches): AsyncGenerator<Batch> {
  const buffers = [Buffer.allocUnsafe(held.longestBatch), Buffer.allocUnsafe(held.longestBatch)];
  let bytesAt = 0;
  let placesAt = 0;
  for (const [index, batch] of held.batches.entries()) {
    const places = new Float64Array(batch.rows);
    const bytes = await held.rows.read(buffers[index % 2]!.subarray(0, batch.bytes), bytesAt);
    placesAt += (await held.places.read(Buffer.from(places.buffer), placesAt)).length;
    bytesAt += bytes.length;
    yield { binding: batch.binding, bytes, places };
  }
}

async function release({ rows, places }: HeldBatches): Promise<void> {
  await rows.close();
  await places.close();
}
