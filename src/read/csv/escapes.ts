import type { Dialect } from "./dialect.js";

/** What MariaDB and PostgreSQL write after a backslash. */
const ESCAPED_LETTERS: Record<string, number> = { 0: 0, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, Z: 26 };

/** By the byte after an escape: the byte that the pair stands for, or -1 where both are text. */
export function escapeTable({ delimiter, quote, escape, escapesOnly }: Dialect): Int16Array {
  const table = new Int16Array(256).fill(-1);
  if (!escape || escape === quote) return table;
  const firstOfDelimiter = Buffer.from(delimiter)[0];
  return table.map((_, byte) => {
    const character = String.fromCharCode(byte);
    if (escapesOnly) return character === quote || (character === escape && escapesOnly !== "quote") ? byte : -1;
    const isSpecial =
      [quote, escape].includes(character) || byte === firstOfDelimiter || /[^a-z\d\x80-\xff]/i.test(character);
    return (escape === "\\" ? ESCAPED_LETTERS[character] : undefined) ?? (isSpecial ? byte : -1);
  });
}

/** Names the dialects that would read a record which does not parse, and seems to use backslashes. */
export function escapeHint(record: Buffer, { delimiter, quote, escape }: Dialect): string | undefined {
  const escapes = (character: string): boolean => character !== "" && record.includes(`\\${character}`);
  if (escape || ![quote, delimiter, "\n"].some(escapes)) return undefined;
  const general = "If the file escapes characters with a backslash, use --escape '\\'.";
  if (escapes(quote)) return `If Spark wrote the file, use --dialect spark; if R did, --dialect r. ${general}`;
  return delimiter === "\t" ? `For a dump of MariaDB or MySQL, use --dialect mysql. ${general}` : general;
}
