/** Rows `from` up to but not including `to`, counted from 0 in their source. */
export interface RowRange {
  from: number;
  to: number;
}

/** The last runs to the end of the source, so that it meets whatever is wrong there. */
export function chunkRanges(rows: number, chunkRows: number): RowRange[] {
  const count = Math.max(1, Math.ceil(rows / chunkRows));
  return Array.from({ length: count }, (_, chunk) => ({
    from: chunk * chunkRows,
    to: chunk === count - 1 ? Infinity : (chunk + 1) * chunkRows,
  }));
}

/** What is left of `ranges` without `taken`. */
export function subtract(ranges: readonly RowRange[], taken: readonly RowRange[]): RowRange[] {
  return taken.reduce<RowRange[]>(
    (left, cut) =>
      left
        .flatMap(({ from, to }) => [
          { from, to: Math.min(to, cut.from) },
          { from: Math.max(from, cut.to), to },
        ])
        .filter(({ from, to }) => from < to),
    ranges.map(({ from, to }) => ({ from, to })),
  );
}

export function overlaps(a: RowRange, b: RowRange): boolean {
  return a.from < b.to && b.from < a.to;
}
