import type { Guess } from "../../base/notices.js";
import type { Frame } from "../../frame/frame.js";
import type { Tokenizer } from "./tokenizer.js";

/**
 * Looks at each batch of rows for evidence against a reading that the start of the file suggested. It is dropped once it
 * returns the guess to warn of, or `settled` because the reading is proven.
 */
export type Watcher = (batch: Tokenizer, faults: Frame["faults"]) => Guess | "settled" | undefined;

/** What confirms the plain reading. */
export const PLAIN = { flag: "--dialect none", options: { dialect: "none" } };

/** More than an ordinary batch. A field of millions of quotes would overflow a pattern's stack. */
export const MATCHED_BYTES = 1 << 20;

/** The batch's records as they were written. */
export function bytesOf({ bytes, recordStarts, recordEnds, rows }: Tokenizer): Buffer {
  return bytes.subarray(recordStarts[0], recordEnds[rows - 1]);
}
