import type { TaskOptions } from "../../base/task.js";
import type { Source } from "../../frame/source.js";

/** Rows read by something that may start again from 0. */
interface RowCounter {
  readonly stats: { read: number };
}

/** Adds up how far the partitions have read, for `onProgress`. */
export class LoadProgress {
  readonly #open = new Set<RowCounter>();
  readonly #fractions = new Map<Source, number>();
  /** Undefined where one source's own fraction says it all. */
  readonly #totalBytes: number | undefined;
  #bytesRead = 0;
  #rowsDone = 0;

  constructor(
    sources: readonly Source[],
    private readonly onProgress: TaskOptions["onProgress"],
  ) {
    this.#totalBytes = sources.length > 1 ? sources.reduce((sum, { size }) => sum + size, 0) : undefined;
  }

  open(counter: RowCounter): void {
    this.#open.add(counter);
  }

  close(counter: RowCounter): void {
    this.#open.delete(counter);
  }

  /** For the rows of a partition that has its outcome. */
  addDone(rows: number): void {
    this.#rowsDone += rows;
  }

  report(source: Source, fraction: number | undefined): void {
    if (!this.onProgress) return;
    this.#bytesRead += source.size * ((fraction ?? 0) - (this.#fractions.get(source) ?? 0));
    this.#fractions.set(source, fraction ?? 0);
    let rows = this.#rowsDone;
    for (const { stats } of this.#open) rows += stats.read;
    const overall = this.#totalBytes ? this.#bytesRead / this.#totalBytes : fraction;
    this.onProgress({ phase: "loading", rows, fraction: fraction === undefined ? undefined : overall });
  }
}
