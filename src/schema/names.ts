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

/** Conventional names that differ even ignoring case. A suffix never takes a name that another column has by right. */
export function conventionalNames(texts: readonly string[], existing: readonly string[] = []): string[] {
  const names = texts.map((text, index) => conventionalName(text, index + 1));
  const wanted = new Set(names.map((name) => name.toLowerCase()));
  const taken = new Set(existing.map((name) => name.toLowerCase()));
  const lastSuffix = new Map<string, number>();
  return names.map((base) => {
    let name = base;
    let suffix = lastSuffix.get(base) ?? 1;
    while (taken.has(name.toLowerCase()) || (name !== base && wanted.has(name.toLowerCase()))) {
      const ending = `_${++suffix}`;
      name = base.slice(0, LONGEST_NAME - ending.length) + ending;
    }
    lastSuffix.set(base, suffix);
    taken.add(name.toLowerCase());
    return name;
  });
}
