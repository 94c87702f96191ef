/** Changes that are made by design, and counted. */
export const CONVERSIONS = [
  "missingMarkers",
  "subMicroseconds",
  "offsets",
  "leadingZeros",
  "emptyAsText",
  "spreadsheetDigits",
] as const;

/** Values that fit their column, but that one of ColumnStore's fast ways in would change. */
export const FRAGILE_VALUES = {
  emptyStrings: "turn the empty string into NULL",
  nullMarkerTexts: "turn the text \\N into NULL",
  nullsWithDefault: "store the column's default in place of NULL",
  nulBytes: "cut the text at its NUL",
  separatorBytes: "cut the text at the byte 0x11",
  longFloats: "round the number",
  foreignText: "store the text as UTF-8, in a column of another character set",
  longRows: "fail on a row this long",
} as const;

export type Conversion = (typeof CONVERSIONS)[number];
export type Fragility = keyof typeof FRAGILE_VALUES;
export type Note = Conversion | Fragility;

/** Not even --allow-lossy lets these through: one can crash the server, and the other makes no sense when read. */
export const NEVER_ALLOWED: readonly Fragility[] = ["longRows", "foreignText"];

export function isFragility(note: Note): note is Fragility {
  return note in FRAGILE_VALUES;
}

/** The byte at which the fast pipe parts fields. */
export const FAST_PIPE_SEPARATOR = 0x11;
