import { RESERVED_WORDS } from "./reserved-words.js";

export const LONGEST_NAME = 64;

/** Letters that Unicode does not decompose into a base letter and an accent. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: "ss", æ: "ae", Æ: "AE", œ: "oe", Œ: "OE", ø: "o", Ø: "O", ł: "l", Ł: "L", đ: "d", Đ: "D", ð: "d", Ð: "D", þ: "th", Þ: "TH", ı: "i",
}; // prettier-ignore

/** A letter, then letters, digits and `_`, and no reserved word. `position`, from 1, names a column with nothing left. */
export function conventionalName(text: string, position = 1): string {
  const plain = withoutAccents(text).replace(/\W/gu, "_");
  if (!/[a-z\d]/i.test(plain)) return `column_${position}`;
  const prefix = /^[a-z]/i.test(plain) ? "" : plain.startsWith("_") ? "p" : "p_";
  const name = (prefix + plain).slice(0, LONGEST_NAME);
  return RESERVED_WORDS.has(name.toUpperCase()) ? `${name}_rw` : name;
}

export function conventionalNames(texts: readonly string[], existing: readonly string[] = []): string[] {
  return distinctNames(
    texts.map((text, index) => conventionalName(text, index + 1)),
    texts,
    existing,
  );
}

/** Makes `bases` differ even ignoring case. In a clash, one that is the same as its text has the first claim. */
export function distinctNames(
  bases: readonly string[],
  texts: readonly string[],
  existing: readonly string[],
): string[] {
  const taken = new Set(existing.map((name) => name.toLowerCase()));
  const claim = (name: string): string | undefined => {
    if (taken.has(name.toLowerCase())) return undefined;
    taken.add(name.toLowerCase());
    return name;
  };
  const lastSuffix = new Map<string, number>();
  const claimWithSuffix = (base: string): string => {
    for (let suffix = (lastSuffix.get(base) ?? 1) + 1; ; suffix++) {
      const name = claim(withSuffix(base, suffix));
      lastSuffix.set(base, suffix);
      if (name) return name;
    }
  };
  return bases
    .map((base, index) => (base === texts[index] ? claim(base) : undefined))
    .map((name, index) => name ?? claim(bases[index]!))
    .map((name, index) => name ?? claimWithSuffix(bases[index]!));
}

export function withSuffix(base: string, suffix: number): string {
  return `${base.slice(0, LONGEST_NAME - `_${suffix}`.length)}_${suffix}`;
}

/** The same for names that differ only in case, Unicode form, or how their words are separated. */
export function foldName(name: string): string {
  return name
    .normalize("NFC")
    .trim()
    .toLowerCase()
    .replace(/[\s_]|(?<=[\p{L}\p{N}])[-.](?=[\p{L}\p{N}])/gu, " ");
}

/** Whether the converted name still identifies it, as `Unit_Price` does `Unit Price` and `p_1960` does `1960`. */
export function survivesConversion(name: string): boolean {
  return (
    /^ *[a-z\d][a-z\d ]*$/.test(foldName(name)) &&
    name.trim().length <= LONGEST_NAME - (/^\s*[a-z]/i.test(name) ? 0 : 2)
  );
}

/** Whether conversion drops letters or digits, or leaves nothing at all. */
export function losesLetters(name: string): boolean {
  const plain = withoutAccents(name);
  return plain !== "" && (!/[a-z\d]/i.test(plain) || /(?![a-zA-Z\d])[\p{L}\p{N}]/u.test(plain));
}

function withoutAccents(text: string): string {
  return text
    .trim()
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/\W/gu, (character) => PLAIN_LETTERS[character] ?? character);
}
