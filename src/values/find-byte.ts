// Four bytes are searched at once, which takes half the time of a loop over bytes. A match is a word with the top bit
// set in each byte that matches; bytes above the first match may be marked falsely, so only the first counts.

/** Room for the bytes that a search or a copy touches past its end. */
export const SLACK_BYTES = 8;

/** A word of four times `byte`, to search for. */
export function repeated(byte: number): number {
  return Math.imul(byte, 0x01010101);
}

export function matches(word: number, sought: number): number {
  const difference = word ^ sought;
  return (difference - 0x01010101) & ~difference & 0x80808080;
}

/** `limit` is an ASCII byte, repeated. */
export function matchesBelow(word: number, limit: number): number {
  return (word - limit) & ~word & 0x80808080;
}

/** Matches the line ends, and with them every lower byte. */
export function matchesControl(word: number): number {
  return matchesBelow(word, 0x0e0e0e0e);
}

export function matchesNonAscii(word: number): number {
  return word & 0x80808080;
}

export function matchesNonDigit(word: number): number {
  const values = word ^ 0x30303030;
  return ((values + 0x76767676) | values) & 0x80808080;
}

/** From 0 to 3, in a word that was read as little-endian. */
export function firstMatch(match: number): number {
  return (31 - Math.clz32(match & -match)) >> 3;
}
