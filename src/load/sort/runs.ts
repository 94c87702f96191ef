import type { Spool } from "../../base/spool.js";
import { compareKeys, copy, HEADER_BYTES, type Memory, memoryOf, recordLength } from "./record.js";

const BLOCK_BYTES = 1 << 20;

/** A position in a sorted run. The header and key of the record at `at` are in `memory`; a long row may not be. */
export interface Run {
  readonly memory: Memory;
  at: number;
  isDone: boolean;
  /** Moves to the next record, or at first to the first. A promise only where it must read. */
  advance(): Promise<void> | undefined;
  /** The present record, where it is longer than `memory`. */
  readLong?(): Promise<Buffer>;
}

export class MemoryRun implements Run {
  at = 0;
  isDone = false;
  #next = 0;

  constructor(
    readonly memory: Memory,
    private readonly records: Uint32Array,
  ) {}

  advance(): undefined {
    if (this.#next === this.records.length) this.isDone = true;
    else this.at = this.records[this.#next++]!;
  }
}

export class SpilledRun implements Run {
  at = 0;
  isDone = false;
  readonly memory: Memory;
  /** Where in the spool `memory` starts, and how much of it is filled. */
  #position: number;
  #filled = 0;

  /** The buffer must hold the longest key with its header. */
  constructor(
    private readonly spool: Spool,
    start: number,
    private readonly end: number,
    bufferBytes: number,
  ) {
    this.#position = start;
    this.memory = memoryOf(Buffer.allocUnsafe(bufferBytes));
  }

  advance(): Promise<void> | undefined {
    const { view } = this.memory;
    if (this.#filled > 0) this.at += recordLength(view, this.at);
    const left = this.#filled - this.at;
    if (left >= HEADER_BYTES && left >= recordLength(view, this.at)) return undefined;
    this.#position += this.at;
    this.isDone = this.#position === this.end;
    return this.isDone ? undefined : this.#fill();
  }

  readLong(): Promise<Buffer> {
    return this.spool.read(Buffer.allocUnsafe(recordLength(this.memory.view, this.at)), this.#position);
  }

  async #fill(): Promise<void> {
    const wanted = this.memory.bytes.subarray(0, this.end - this.#position);
    this.#filled = (await this.spool.read(wanted, this.#position)).length;
    this.at = 0;
  }
}

/** The runs' records in key order, in blocks that are valid until the next. Of equal keys, the earlier run's come first. */
export async function* mergeRuns(runs: readonly Run[]): AsyncGenerator<Buffer> {
  for (const run of runs) await run.advance();
  const compare = (a: number, b: number): number =>
    compareKeys(runs[a]!.memory, runs[a]!.at, runs[b]!.memory, runs[b]!.at, 0) || a - b;
  // A sorted array is a heap.
  const heap = [...runs.keys()].filter((index) => !runs[index]!.isDone).sort(compare);
  const block = memoryOf(Buffer.allocUnsafe(BLOCK_BYTES));
  let used = 0;
  while (heap.length > 0) {
    const run = runs[heap[0]!]!;
    const { memory, at } = run;
    const length = recordLength(memory.view, at);
    const isLong = length > Math.min(BLOCK_BYTES, memory.bytes.length);
    if (used > 0 && (isLong || used + length > BLOCK_BYTES)) {
      yield block.bytes.subarray(0, used);
      used = 0;
    }
    if (!isLong) used = copy(memory, at, at + length, block, used);
    else yield length > memory.bytes.length ? await run.readLong!() : memory.bytes.subarray(at, at + length);
    const reading = run.advance();
    if (reading) await reading;
    if (run.isDone) {
      heap[0] = heap.at(-1)!;
      heap.pop();
    }
    siftDown(heap, compare);
  }
  if (used > 0) yield block.bytes.subarray(0, used);
}

function siftDown(heap: number[], compare: (a: number, b: number) => number): void {
  for (let parent = 0, child = 1; child < heap.length; parent = child, child = 2 * parent + 1) {
    if (child + 1 < heap.length && compare(heap[child + 1]!, heap[child]!) < 0) child++;
    const moved = heap[parent]!;
    if (compare(moved, heap[child]!) < 0) return;
    heap[parent] = heap[child]!;
    heap[child] = moved;
  }
}
