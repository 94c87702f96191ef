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

export function inOrder<Range extends RowRange>(ranges: readonly Range[]): Range[] {
  return ranges.toSorted((a, b) => a.from - b.from);
}

/** What is left of `ranges` without `taken`. */
export function subtract(ranges: readonly RowRange[], taken: readonly RowRange[]): RowRange[] {
  const cuts = inOrder(taken);
  const left: RowRange[] = [];
  let first = 0;
  for (const range of inOrder(ranges)) {
    let { from } = range;
    while (first < cuts.length && cuts[first]!.to <= from) first++;
    for (let next = first; next < cuts.length && cuts[next]!.from < range.to; next++) {
      const cut = cuts[next]!;
      if (from < cut.from) left.push({ from, to: cut.from });
      from = Math.max(from, cut.to);
    }
    if (from < range.to) left.push({ from, to: range.to });
  }
  return left;
}

export function overlaps(a: RowRange, b: RowRange): boolean {
  return a.from < b.to && b.from < a.to;
}
