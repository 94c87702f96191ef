import { trimEnd, trimStart } from "./ascii.js";

export const Word = { Other: 0, Blank: 1, Missing: 2, True: 3, False: 4, Yes: 5, No: 6 } as const;
export type Word = (typeof Word)[keyof typeof Word];

const LONGEST_WORD = 5;
const SPELLINGS: [Word, string][] = [
  [Word.Missing, "na n/a #n/a <na> null none nan nat"],
  [Word.True, "true"],
  [Word.False, "false"],
  [Word.Yes, "yes y t on"],
  [Word.No, "no n f off"],
];

const WORDS = new Map<number, Word>(
  SPELLINGS.flatMap(([word, spellings]) =>
    spellings.split(" ").map((spelling) => [packed(Buffer.from(spelling), 0, spelling.length), word] as const),
  ),
);

/** Recognises missing-value markers and booleans, trimmed and in any case. */
export function scanWord(bytes: Buffer, start: number, end: number): Word {
  start = trimStart(bytes, start, end);
  end = trimEnd(bytes, start, end);
  if (start === end) return Word.Blank;
  return end - start > LONGEST_WORD ? Word.Other : (WORDS.get(packed(bytes, start, end)) ?? Word.Other);
}

/** A quick test that passes every unpadded word for a missing value. */
export function mayMeanMissing(bytes: Buffer, start: number, end: number): boolean {
  if ((end - start - 2) >>> 0 > 2) return false;
  const first = bytes[start]!;
  return (first | 0x20) === 0x6e || first === 0x23 || first === 0x3c;
}

/** Six bits a character keep the key a small integer. Anything outside `!` to `_` and the letters gives -1. */
function packed(bytes: Buffer, start: number, end: number): number {
  let key = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    const upper = byte >= 0x61 && byte <= 0x7a ? byte - 0x20 : byte;
    if (upper <= 0x20 || upper > 0x5f) return -1;
    key = (key << 6) | (upper - 0x20);
  }
  return key;
}
