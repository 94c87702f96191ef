import { statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createTempFolder, type TempFolder } from "../../base/temp-folder.js";

/** Hides the latency of many small objects. */
const PREFETCHED_COPIES = 8;
/** Left for the load's other temporary files: a tenth of the disk, or this. */
const RESERVE_BYTES = 1 << 30;

export interface Copy {
  /** Starts on its first bytes. */
  prefetch(): void;
  /** Deletes what it has, unless that is in use. */
  evict(): boolean;
}

/** The temporary folder that one call's downloads share. It exists while any of them has a file. */
export class DownloadFolder {
  #folder: Promise<TempFolder> | undefined;
  #files = 0;
  readonly #holders = new Set<Copy>();
  readonly #evictable = new Set<Copy>();
  /** Those that have not been asked for yet, in the order in which they will be. */
  readonly #queue = new Set<Copy>();

  enqueue(copy: Copy): void {
    this.#queue.add(copy);
  }

  prefetchAfter(copy: Copy): void {
    if (!this.#queue.delete(copy)) return;
    let count = 0;
    for (const next of this.#queue) {
      if (count++ === PREFETCHED_COPIES) return;
      next.prefetch();
    }
  }

  async newPath(copy: Copy): Promise<string> {
    this.#holders.add(copy);
    return join((await (this.#folder ??= createTempFolder())).path, String(this.#files++));
  }

  /** Where the disk is nearly full, fetching an object twice is better than failing. */
  makeRoom(growing: Copy, bytes: number): void {
    this.#evictable.add(growing);
    if (hasRoom(bytes)) return;
    for (const copy of this.#evictable) {
      if (!copy.evict()) continue;
      this.#evictable.delete(copy);
      if (hasRoom(bytes)) return;
    }
  }

  async release(copy: Copy): Promise<void> {
    this.#queue.delete(copy);
    this.#evictable.delete(copy);
    if (!this.#holders.delete(copy) || this.#holders.size > 0) return;
    const folder = this.#folder;
    this.#folder = undefined;
    (await folder?.catch(() => undefined))?.remove();
  }
}

function hasRoom(bytes: number): boolean {
  const { bavail, blocks, bsize } = statfsSync(tmpdir());
  return bavail * bsize >= bytes + Math.min(RESERVE_BYTES, (blocks * bsize) / 10);
}
