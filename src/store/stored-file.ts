import { type Stats, closeSync, fstatSync, openSync, read, statSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { CsExportError, throwIfAborted } from "../base/errors.js";
import { CHUNK_BYTES, type StoredBytes, unreadableError } from "./stored-bytes.js";

const readAt = promisify(read);

/** A regular file, open only during a pass, and held to what it was when it was listed. */
export class StoredFile implements StoredBytes {
  readonly live = false;
  readonly path: string;
  readonly size: number;
  fraction = 0;
  readonly #version: string;

  constructor(
    readonly name: string,
    stats: Stats,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.path = resolve(name);
    this.size = stats.size;
    this.#version = versionOf(stats);
  }

  /** The next chunk is read while the caller works on this one. */
  async *chunks(): AsyncGenerator<Buffer> {
    let file: number | undefined;
    let coming: Promise<Buffer> | undefined;
    try {
      this.assertUnchanged();
      file = openSync(this.path, "r");
      const buffers = [0, 1].map(() => Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size)));
      for (let position = 0, turn = 0; position < this.size;) {
        throwIfAborted(this.signal);
        const chunk = await (coming ?? readInto(buffers[turn]!, file, position));
        // After every read, because a caller may commit rows long before the pass ends.
        this.#compare(chunk.length > 0 ? fstatSync(file) : undefined);
        position += chunk.length;
        turn ^= 1;
        coming = position < this.size ? readInto(buffers[turn]!, file, position) : undefined;
        coming?.catch(() => {});
        this.fraction = position / this.size;
        yield chunk;
      }
    } catch (error) {
      throw unreadableError(this.name, error);
    } finally {
      await coming?.catch(() => {});
      if (file !== undefined) closeSync(file);
    }
  }

  assertUnchanged(): void {
    this.#compare(statSync(this.path, { throwIfNoEntry: false }));
  }

  #compare(stats: Stats | undefined): void {
    if (stats && versionOf(stats) === this.#version) return;
    throw new CsExportError("INPUT_CHANGED", "the file changed while it was being read", {
      file: this.name,
      hint: "Wait until whatever writes it has finished, or load a copy.",
    });
  }
}

async function readInto(buffer: Buffer, file: number, position: number): Promise<Buffer> {
  return buffer.subarray(0, (await readAt(file, buffer, 0, buffer.length, position)).bytesRead);
}

function versionOf({ ino, size, mtimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs}`;
}
