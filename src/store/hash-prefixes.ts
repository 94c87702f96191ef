import { createHash } from "node:crypto";
import type { StoredBytes } from "./stored-bytes.js";

/** The SHA-256, in hex, of the first bytes for each of `lengths`, in one pass. A length past the end has no entry. */
export async function hashPrefixes(stored: StoredBytes, lengths: Iterable<number>): Promise<Map<number, string>> {
  const wanted = [...new Set(lengths)].sort((a, b) => b - a);
  const hashes = new Map<number, string>();
  const hash = createHash("sha256");
  let position = 0;

  function consume(bytes: Buffer): void {
    const start = position;
    for (let length; (length = wanted.at(-1)) !== undefined && length <= start + bytes.length; wanted.pop()) {
      hash.update(bytes.subarray(position - start, length - start));
      hashes.set((position = length), hash.copy().digest("hex"));
    }
    hash.update(bytes.subarray(position - start));
    position = start + bytes.length;
  }

  consume(Buffer.alloc(0));
  if (wanted.length === 0) return hashes;
  for await (const chunk of stored.chunks()) {
    consume(chunk);
    if (wanted.length === 0) break;
  }
  return hashes;
}
