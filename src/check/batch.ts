import type { ErrorPlace } from "../base/errors.js";
import { placeIn, type Source } from "../frame/source.js";
import type { TableColumn } from "../schema/table.js";
import { BACKSLASH, LF, QUOTE, TAB } from "../values/ascii.js";
import { FRAGILE_VALUES, type Fragility, type Note } from "../values/notes.js";
import type { ColumnMapping, Field } from "./column-mapping.js";

/** Checked and encoded rows, as many as one statement should carry. Valid until two more have been asked for. */
export interface Batch {
  mapping: ColumnMapping;
  bytes: Buffer;
  /** Where each row ends in `bytes`. */
  ends: Uint32Array;
  /** Each row's line or row number in its source. */
  places: Float64Array;
  /** For each row, the kinds of fragile value that it holds, as `marksOf` gives them. */
  marks: Uint16Array;
  /** Each row's source, where sorting has mixed several. Otherwise it is the mapping's. */
  origins?: { sources: readonly Source[]; indexes: Uint32Array };
}

/** Encoded rows: tab-separated fields, `\N` for NULL, LF after each row. */
export interface RowBuffer {
  bytes: Buffer;
  length: number;
}

/** Rows one after another: row `n` is `bytes[offsets[n]..offsets[n + 1])`. */
export interface EncodedRows {
  bytes: Buffer;
  offsets: Int32Array;
  marks: Uint16Array;
  notes: ReadonlyMap<Note, number>;
}

export const FRAGILE_KINDS = Object.keys(FRAGILE_VALUES) as Fragility[];

export function placeOfRow({ mapping, places, origins }: Batch, row: number | undefined): ErrorPlace {
  if (row === undefined || row >= places.length) return origins ? {} : { file: mapping.source.name };
  return placeIn(origins ? origins.sources[origins.indexes[row]!]! : mapping.source, places[row]!);
}

/** One that stays valid. */
export function copyOfBatch(batch: Batch): Batch {
  return { ...batch, bytes: Buffer.from(batch.bytes) };
}

/** A bit for each kind. */
export function marksOf(kinds: readonly Fragility[]): number {
  return kinds.reduce((marks, kind) => marks | (1 << FRAGILE_KINDS.indexOf(kind)), 0);
}

/** Some of a batch's rows, as one that stays valid. */
export function selectRows(batch: Batch, isWanted: (row: number) => boolean): Batch {
  const { mapping, bytes, ends, places, marks, origins } = batch;
  const startOf = (row: number): number => (row === 0 ? 0 : ends[row - 1]!);
  const parts: Buffer[] = [];
  const newEnds: number[] = [];
  for (let row = 0, length = 0; row < ends.length; row++) {
    const first = row;
    for (; row < ends.length && isWanted(row); row++) newEnds.push((length += ends[row]! - startOf(row)));
    if (row > first) parts.push(bytes.subarray(startOf(first), startOf(row)));
  }
  return {
    mapping,
    bytes: Buffer.concat(parts),
    ends: Uint32Array.from(newEnds),
    places: places.filter((_, row) => isWanted(row)),
    marks: marks.filter((_, row) => isWanted(row)),
    origins: origins && { ...origins, indexes: origins.indexes.filter((_, row) => isWanted(row)) },
  };
}

/** The same rows with only the fields of these columns, which they must have; and with a last one that numbers them. */
export function projectBatch(
  batch: Batch,
  columns: readonly TableColumn[],
  number?: { column: TableColumn; of: (row: number) => number },
): Batch {
  const { bytes, ends, mapping } = batch;
  const fields = mapping.fields.flatMap(({ column }, index) => (columns.includes(column) ? index : []));
  const kept = fields.map((index) => mapping.fields[index]!);
  if (number) kept.push({ column: number.column, from: 0, reading: {}, isKey: false });
  const isWhole = fields.length === batch.mapping.fields.length;
  const room = number ? 17 * ends.length : 0;
  const out = Buffer.allocUnsafe(room + bytes.length);
  // Moving a row within one buffer is much faster than copying it from another.
  if (isWhole) bytes.copy(out, room);
  const newEnds = new Uint32Array(ends.length);
  let length = 0;
  for (let row = 0, at = 0; row < ends.length; at = ends[row++]!) {
    if (isWhole) {
      out.copyWithin(length, room + at, room + ends[row]!);
      length += ends[row]! - at;
    } else {
      for (let field = 0, next = 0; next < fields.length; field++) {
        const end = endOfField(bytes, at) + 1;
        if (field === fields[next]) for (next++; at < end;) out[length++] = bytes[at++]!;
        at = end;
      }
    }
    if (number) {
      out[length - 1] = TAB;
      const digits = String(number.of(row));
      for (let digit = 0; digit < digits.length; digit++) out[length++] = digits.charCodeAt(digit);
      length++;
    }
    out[length - 1] = LF;
    newEnds[row] = length;
  }
  return { ...batch, mapping: { ...mapping, fields: kept }, bytes: out.subarray(0, length), ends: newEnds };
}

/** The position of the tab or LF after the encoded field that starts at `at`. */
export function endOfField(bytes: Buffer, at: number): number {
  if (bytes[at] === QUOTE) {
    for (at++; bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
  }
  while (bytes[at]! > LF) at++;
  return at;
}

export function sentFields({ fields }: ColumnMapping): Field[] {
  return fields.filter(({ from }) => from !== undefined);
}

export function longestRowOf({ ends }: Batch): number {
  let longest = ends[0] ?? 0;
  for (let row = 1; row < ends.length; row++) longest = Math.max(longest, ends[row]! - ends[row - 1]!);
  return longest;
}

/** The wanted rows of a partition's batches, with their numbers. */
export async function* numberedRows(
  batches: AsyncIterable<Batch>,
  isWanted: (row: number) => boolean,
): AsyncGenerator<{ batch: Batch; numbers: number[] }> {
  let first = 0;
  for await (const batch of batches) {
    const numbers: number[] = [];
    for (let row = first; row < first + batch.ends.length; row++) if (isWanted(row)) numbers.push(row);
    const isWhole = numbers.length === batch.ends.length;
    if (numbers.length > 0)
      yield { batch: isWhole ? batch : selectRows(batch, (row) => isWanted(first + row)), numbers };
    first += batch.ends.length;
  }
}
