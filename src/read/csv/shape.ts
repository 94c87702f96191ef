import { reachOf } from "./cell-kinds.js";
import type { Sample, SampledRecord } from "./sample-records.js";

/** How many columns a table has, and which other field counts its rows may have. */
export interface Shape {
  readonly width: number;
  /** Rows may have this many fields, if those past `width` are empty. */
  readonly mostFields: number;
  /** No value is known in the last column, so that rows may lack it. */
  readonly lastIsEmpty: boolean;
}

/** Whether any row beyond the sample has a value in a column from `column` on, and no more than `fields` fields. */
export type ValueFinder = (column: number, fields: number) => Promise<boolean>;

/** `body` is the sampled rows of data; without a header, `first` is among them. */
export async function shapeOf(
  first: SampledRecord,
  body: Sample,
  options: { header: boolean; padRows: boolean },
  findValue: ValueFinder,
): Promise<Shape> {
  const rows = body.records.map(({ cells }) => cells);
  const padded = options.padRows && !options.header;
  const fields = padded ? Math.max(first.fieldCount, ...rows.map((row) => row.length)) : first.fieldCount;
  const fitting = rows.filter((row) => reachOf(row) <= fields);
  const reach = Math.max(0, ...fitting.map(reachOf));
  const isEmptyFrom = async (column: number): Promise<boolean> =>
    reach <= column && (body.complete || !(await findValue(column, fields)));

  // Unnamed columns at the end with nothing in them come from delimiters that end each line.
  const used = Math.max(1, reach, options.header ? reachOf(first.cells) : fields - 1);
  const width = used < fields && (await isEmptyFrom(used)) ? used : fields;

  // A lone extra field may be the sign of an unquoted delimiter that pushed an empty last value out.
  const longer = fitting.filter((row) => row.length > fields);
  const endsEmpty = fitting.some((row) => row.length === fields && reachOf(row) < fields);
  const isHabit = longer.length >= rows.length / 2 && (!endsEmpty || longer.length > 0.9 * rows.length);
  const mostFields = Math.max(fields, ...(isHabit ? longer.map((row) => row.length) : []));

  const someLackLast = !options.padRows && rows.some((row) => row.length === width - 1);
  const lastIsEmpty = width > 1 && (someLackLast ? await isEmptyFrom(width - 1) : reach < width);
  return { width, mostFields, lastIsEmpty };
}
