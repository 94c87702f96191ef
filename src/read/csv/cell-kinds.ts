export type Records = readonly (readonly string[])[];

/** A rough view of a cell, enough to tell names from data. `mark` is a value that no header would hold. */
export type CellKind = "missing" | "number" | "date" | "mark" | "text";

const KINDS: readonly [CellKind, RegExp][] = [
  ["missing", /^(|-+|\?|\.|#?n\/?a|null|none|nan)$/i],
  [
    "date",
    /^(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{4}-\d\d$|\d{1,2}:\d\d|\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}|[a-z]{3,9} \d{1,2}, \d{4})/i,
  ],
  ["number", /^[-+(]?[$€£¥]?[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\s?[%)€]?$/i],
  ["mark", /^(\\N|true|false|0x[\da-f]+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[^\s@]+@[^\s@]+\.\w+|https?:\/\/\S+)$/i],
];

export function kindOf(cell: string): CellKind {
  const text = cell.trim().slice(0, 100);
  return KINDS.find(([, pattern]) => pattern.test(text))?.[0] ?? "text";
}

export function isValue(cell: string): boolean {
  const kind = kindOf(cell);
  return kind !== "text" && kind !== "missing";
}

/** The kind of nearly all the cells that are not missing; else text. */
export function kindOfColumn(cells: readonly string[]): CellKind {
  const kinds = cells
    .filter((cell) => cell !== "\\N")
    .map(kindOf)
    .filter((kind) => kind !== "missing");
  if (kinds.length === 0) return "missing";
  const share = (kind: CellKind): number => kinds.filter((other) => other === kind).length / kinds.length;
  return (["number", "date", "mark"] as const).find((kind) => share(kind) >= 0.75) ?? "text";
}

/** How many cells there are up to the last that holds anything. */
export function reachOf(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell.trim() !== "") + 1;
}
