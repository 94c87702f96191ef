import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { createTempFolder, tempSpaceError } from "./temp-folder.js";

const MEMORY_BYTES = 4 << 20;

/**
 * Append-only bytes that can be read again: in memory while few, then in a file that has no name,
 * so that not even kill -9 leaves it behind. Calls to `append` must not overlap.
 */
export class Spool {
  #size = 0;
  #memory: Buffer = Buffer.alloc(0);
  #file: FileHandle | undefined;

  get size(): number {
    return this.#size;
  }

  /** The caller may reuse `bytes` once this resolves. */
  async append(bytes: Uint8Array): Promise<void> {
    const end = this.#size + bytes.length;
    if (this.#file || end > MEMORY_BYTES) {
      await writeAll(await this.asFile(), bytes, this.#size);
    } else {
      if (end > this.#memory.length) this.#memory = Buffer.concat([this.#memory], Math.min(MEMORY_BYTES, 2 * end));
      this.#memory.set(bytes, this.#size);
    }
    this.#size = end;
  }

  /** Fills `into` from `position`, and returns the part that was filled. */
  async read(into: Buffer, position: number): Promise<Buffer> {
    const length = Math.min(into.length, this.#size - position);
    if (!this.#file) return into.subarray(0, this.#memory.copy(into, 0, position, position + length));
    const { bytesRead } = await this.#file.read(into, 0, length, position);
    return into.subarray(0, bytesRead);
  }

  /** The content as an open file whose own offset is still 0. */
  async asFile(): Promise<FileHandle> {
    if (this.#file) return this.#file;
    const folder = await createTempFolder();
    let file: FileHandle | undefined;
    try {
      file = await open(join(folder.path, "spool"), "w+", 0o600).catch((error) => {
        throw tempSpaceError(error);
      });
      await writeAll(file, this.#memory.subarray(0, this.#size), 0);
    } catch (error) {
      await file?.close();
      throw error;
    } finally {
      folder.remove();
    }
    this.#memory = Buffer.alloc(0);
    return (this.#file = file);
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }
}

async function writeAll(file: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  try {
    for (let done = 0; done < bytes.length;) {
      done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
    }
  } catch (error) {
    throw tempSpaceError(error);
  }
}
