import { type Stats, fstatSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { throwIfAborted } from "../base/errors.js";
import { fileChunks } from "./file-chunks.js";
import { changedError, type StoredBytes, unreadableError } from "./stored-bytes.js";

/** A regular file, open only during a pass, and held to what it was when it was listed. */
export class StoredFile implements StoredBytes {
  readonly live = false;
  readonly path: string;
  readonly address: string;
  readonly size: number;
  fraction = 0;
  readonly #version: string;

  /** `relativePath` is the part of the path that a move keeps. */
  constructor(
    readonly name: string,
    stats: Stats,
    private readonly signal: AbortSignal | undefined,
    private readonly relativePath = basename(name),
  ) {
    this.path = this.address = resolve(name);
    this.size = stats.size;
    this.#version = versionOf(stats);
  }

  async *chunks(): AsyncGenerator<Buffer> {
    try {
      this.assertUnchanged();
      yield* fileChunks(this.path, 0, this.size, (file, chunk, end) => {
        throwIfAborted(this.signal);
        this.#compare(chunk.length > 0 ? fstatSync(file) : undefined);
        this.fraction = end / this.size;
      });
    } catch (error) {
      throw unreadableError(this.name, error);
    }
  }

  localFile(): Promise<string> {
    return Promise.resolve(this.path);
  }

  assertUnchanged(): void {
    this.#compare(statSync(this.path, { throwIfNoEntry: false }));
  }

  async prepareMove(folder: string): Promise<void> {
    const { prepareMove } = await import("./move-file.js");
    return prepareMove(this.name, folder);
  }

  async moveTo(folder: string): Promise<string> {
    const { moveFile } = await import("./move-file.js");
    return moveFile(this.path, folder, this.relativePath, (stats) => this.#compare(stats));
  }

  #compare(stats: Stats | undefined): void {
    if (!stats || versionOf(stats) !== this.#version) throw changedError(this.name);
  }
}

function versionOf({ ino, size, mtimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs}`;
}
