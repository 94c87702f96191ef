import type { Guess } from "../../base/notices.js";
import { type Frame, Tag } from "../../frame/frame.js";
import { BACKSLASH } from "../../values/ascii.js";
import type { Tokenizer } from "./tokenizer.js";

const { Null: NULL } = Tag;

/** Found once for all watchers, as each search of a batch costs a few percent of reading it. */
export interface BatchFacts {
  readonly faults: Frame["faults"];
  /** The cells that are `\N`. */
  readonly marks: readonly number[];
  /** The offset in `bytesOf` of the first other backslash, or -1. */
  readonly escapeAt: number;
}

/**
 * Looks at each batch of rows for evidence against a reading that the start of the file suggested. It is dropped once it
 * returns the guess to warn of, or `settled` because the reading is proven.
 */
export type Watcher = (batch: Tokenizer, facts: BatchFacts) => Guess | "settled" | undefined;

/** What confirms the plain reading. */
export const PLAIN = { flag: "--dialect none", options: { dialect: "none" } };

/** More than an ordinary batch. A field of millions of quotes would overflow a pattern's stack. */
export const MATCHED_BYTES = 1 << 20;

/** The batch's records as they were written. */
export function bytesOf({ bytes, recordStarts, recordEnds, rows }: Tokenizer): Buffer {
  return bytes.subarray(recordStarts[0], recordEnds[rows - 1]);
}

export function factsOf(batch: Tokenizer, faults: Frame["faults"]): BatchFacts {
  const bytes = bytesOf(batch);
  if (!bytes.includes(BACKSLASH)) return { faults, escapeAt: -1, marks: [] };
  // Stopping at each \N added half to the time of reading, so those are blanked out for one native search.
  const marks = nullMarksIn(batch);
  for (const cell of marks) batch.bytes[batch.starts[cell]!] = 0;
  const escapeAt = bytes.indexOf(BACKSLASH);
  for (const cell of marks) batch.bytes[batch.starts[cell]!] = BACKSLASH;
  return { faults, escapeAt, marks };
}

function nullMarksIn({ bytes, tags, starts, rows, ends, width }: Tokenizer): number[] {
  const marks: number[] = [];
  for (let cell = 0, cells = rows * width; cell < cells; cell++)
    if (tags[cell] === NULL && ends[cell] === starts[cell]! + 2 && bytes[starts[cell]!] === BACKSLASH) marks.push(cell);
  return marks;
}
