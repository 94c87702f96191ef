const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\u{1f300}-\u{1faff}\u{20000}-\u{3fffd}]/gu;
const WIDEST_CELL = 40;
export const LINE_WIDTH = 80;

/** Users' text must not move the cursor, colour the terminal or reorder the line. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** toLocaleString would load ICU, which takes a tenth of our start-up. */
export function grouped(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function byteSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${"kMGT"[power - 1]}B`;
}

export function duration(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${Math.floor(seconds % 60)} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** The terminal columns that text takes. */
export function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  const spacing = text.replace(/[\p{Mn}\p{Me}\p{Cf}]/gu, "");
  return [...spacing].length + (spacing.match(DOUBLE_WIDTH)?.length ?? 0);
}

export function clipped(text: string, width: number): string {
  return widthOf(text) <= width ? text : `${leading(text, width - 1)}…`;
}

/** Lines of at most LINE_WIDTH, broken at spaces where there are any. */
export function wrapped(text: string, firstIndent: string, indent = firstIndent): string[] {
  const lines: string[] = [];
  for (let rest = printable(text), margin = firstIndent; rest !== ""; margin = indent) {
    const fitting = leading(rest, LINE_WIDTH - margin.length);
    const lastSpace = rest.lastIndexOf(" ", fitting.length);
    const end = fitting === rest || lastSpace <= 0 ? fitting.length : lastSpace;
    lines.push(margin + rest.slice(0, end));
    rest = rest.slice(end).trimStart();
  }
  return lines;
}

function leading(text: string, width: number): string {
  let result = "";
  for (const character of text) {
    width -= widthOf(character);
    if (width < 0) break;
    result += character;
  }
  return result;
}

/** Aligned columns. All but the last are cut to a readable width. */
export function alignedLines(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) =>
    row.map(printable).map((cell, index) => (index < row.length - 1 ? clipped(cell, WIDEST_CELL) : cell)),
  );
  const widths = (cells[0] ?? []).map((_, index) =>
    cells.reduce((width, row) => Math.max(width, widthOf(row[index] ?? "")), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, index) => cell + " ".repeat(widths[index]! - widthOf(cell)))
      .join("  ")
      .trimEnd(),
  );
}

/** `0,2-4`, as --partitions takes it. */
export function formatRanges(sorted: readonly number[]): string {
  const runs: [number, number][] = [];
  for (const index of sorted) {
    const run = runs.at(-1);
    if (run?.[1] === index - 1) run[1] = index;
    else runs.push([index, index]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(",");
}
