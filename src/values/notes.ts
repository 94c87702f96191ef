/** Changes that are made by design, and counted. */
export const CONVERSIONS = ["missingMarkers", "subMicroseconds", "offsets", "leadingZeros"] as const;

/** Values that fit their column, but that one of ColumnStore's fast ways in would change. */
export const FRAGILE_VALUES = {
  emptyStrings: "turn the empty string into NULL",
  nullMarkerTexts: "turn the text \\N into NULL",
  nullsWithDefault: "store the column's default in place of NULL",
  nulBytes: "cut the text at its NUL",
  separatorBytes: "cut the text at the byte 0x11",
  longFloats: "round the number",
  longRows: "fail on a row this long",
} as const;

export type Conversion = (typeof CONVERSIONS)[number];
export type Fragility = keyof typeof FRAGILE_VALUES;
export type Note = Conversion | Fragility;

export function isFragility(note: Note): note is Fragility {
  return note in FRAGILE_VALUES;
}
