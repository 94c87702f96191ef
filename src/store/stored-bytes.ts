import { CsExportError, messageOf } from "../base/errors.js";

export const CHUNK_BYTES = 256 << 10;

/** A file or a stream as it is stored, before unpacking. */
export interface StoredBytes {
  readonly name: string;
  readonly path?: string;
  /** A stream: more may be on its way, and it may be slow to come. */
  readonly live: boolean;
  readonly size: number;
  readonly fraction: number | undefined;
  /** One pass from the start. No chunk is empty, and each is valid until the next is asked for. */
  chunks(): AsyncIterable<Buffer>;
  assertUnchanged(): void;
}

export function unreadableError(file: string, error: unknown): CsExportError {
  if (error instanceof CsExportError) return error;
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  const cause = code === "EACCES" ? "permission denied" : messageOf(error);
  return new CsExportError("INPUT_UNREADABLE", `cannot be read: ${cause}`, { file, cause: error });
}
