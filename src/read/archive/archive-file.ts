import { type FileHandle, open } from "node:fs/promises";
import { type CsExportError, throwIfAborted } from "../../base/errors.js";
import { CHUNK_BYTES, unreadableError } from "../../store/stored-bytes.js";

/** An archive as a local file, so that each member can be read without those before it. */
export interface ArchiveFile {
  readonly name: string;
  readonly path: string;
  readonly signal: AbortSignal | undefined;
  assertUnchanged(): void;
}

/** A file inside an archive. */
export interface Member {
  /** With forward slashes. It is only ever shown and matched: nothing is written under it. */
  readonly path: string;
  readonly size: number;
  /** How much of the archive it takes. */
  readonly packedSize: number;
  /** Why it cannot be read, such as a password. It counts only if the member is wanted. */
  readonly refusal?: CsExportError;
  /** A symbolic link or a device, which has no content. */
  readonly isSpecial?: boolean;
  /** One pass. It throws unless the content is whole. */
  chunks(): AsyncIterable<Buffer>;
}

/** `./a/b`, `/a/b` and `a\b` are all `a/b`. */
export function memberPath(written: string): string {
  return written
    .split(/[\\/]/)
    .filter((segment) => segment !== "" && segment !== ".")
    .join("/");
}

/** Each chunk is valid until the next is asked for. */
export async function* rangeOf(file: ArchiveFile, start: number, length: number): AsyncGenerator<Buffer> {
  let handle: FileHandle | undefined;
  try {
    handle = await open(file.path);
    const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, length));
    for (let done = 0; done < length;) {
      throwIfAborted(file.signal);
      const { bytesRead } = await handle.read(buffer, 0, Math.min(buffer.length, length - done), start + done);
      file.assertUnchanged();
      if (bytesRead === 0) throw new Error("it ends inside a member");
      done += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } catch (error) {
    throw unreadableError(file.name, error);
  } finally {
    await handle?.close();
  }
}

/** Fewer bytes where the file ends. */
export async function bytesAt(file: ArchiveFile, start: number, length: number): Promise<Buffer> {
  const handle = await open(file.path).catch((error) => Promise.reject(unreadableError(file.name, error)));
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}
