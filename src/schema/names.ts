import { RESERVED_WORDS } from "./reserved-words.js";

const LONGEST_NAME = 64;

/** Letters that Unicode does not decompose into a base letter and an accent. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: "ss", æ: "ae", Æ: "AE", œ: "oe", Œ: "OE", ø: "o", Ø: "O", ł: "l", Ł: "L", đ: "d", Đ: "D", ð: "d", Ð: "D", þ: "th", Þ: "TH", ı: "i",
}; // prettier-ignore

/** A letter, then letters, digits and `_`, and no reserved word. `position`, from 1, names a column with nothing left. */
export function conventionalName(text: string, position = 1): string {
  const plain = text
    .trim()
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/\W/gu, (character) => PLAIN_LETTERS[character] ?? "_");
  if (!/[a-z\d]/i.test(plain)) return `column_${position}`;
  const prefix = /^[a-z]/i.test(plain) ? "" : plain.startsWith("_") ? "p" : "p_";
  const name = (prefix + plain).slice(0, LONGEST_NAME);
  return RESERVED_WORDS.has(name.toUpperCase()) ? `${name}_rw` : name;
}

/** Conventional names that differ even ignoring case. In a clash, a name that needed no change has the first claim. */
export function conventionalNames(texts: readonly string[], existing: readonly string[] = []): string[] {
  const bases = texts.map((text, index) => conventionalName(text, index + 1));
  const taken = new Set(existing.map((name) => name.toLowerCase()));
  const claim = (name: string): string | undefined => {
    if (taken.has(name.toLowerCase())) return undefined;
    taken.add(name.toLowerCase());
    return name;
  };
  const lastSuffix = new Map<string, number>();
  const claimWithSuffix = (base: string): string => {
    for (let suffix = (lastSuffix.get(base) ?? 1) + 1; ; suffix++) {
      const name = claim(`${base.slice(0, LONGEST_NAME - `_${suffix}`.length)}_${suffix}`);
      lastSuffix.set(base, suffix);
      if (name) return name;
    }
  };
  return bases
    .map((base, index) => (base === texts[index] ? claim(base) : undefined))
    .map((name, index) => name ?? claim(bases[index]!))
    .map((name, index) => name ?? claimWithSuffix(bases[index]!));
}

/** For each of `names`, its index in `candidates`: the same text, else the same ignoring case, else by the converted name. */
export function matchNames(names: readonly string[], candidates: readonly string[]): (number | undefined)[] {
  const matches = new Array<number | undefined>(names.length).fill(undefined);
  const used = new Set<number>();
  const pair = (ours: readonly string[], theirs: readonly string[]): void => {
    const free = new Map<string, number[]>();
    theirs.forEach((key, index) => used.has(index) || free.get(key)?.push(index) || free.set(key, [index]));
    ours.forEach((key, index) => {
      const match = matches[index] === undefined ? free.get(key)?.shift() : undefined;
      if (match !== undefined) used.add((matches[index] = match));
    });
  };
  const lower = (texts: readonly string[]): string[] => texts.map((text) => text.toLowerCase());
  pair(names, candidates);
  if (used.size === names.length) return matches;
  pair(lower(names), lower(candidates));
  const converted = lower(conventionalNames(names));
  pair(converted, lower(candidates));
  // Names with no Latin letter all convert to `column_N`; that must not pair two different ones.
  const convertible = candidates.map((name) => (/[a-z\d]/i.test(name) ? conventionalName(name) : ""));
  pair(converted, lower(convertible));
  return matches;
}
