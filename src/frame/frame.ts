/** How a cell was written, which decides what it may be read as. */
export const Tag = {
  Null: 0,
  /** CSV text, or a folder name's value: it may stand for a value of any kind. */
  Untyped: 1,
  /** Text that its format marks as a string. It is inferred as text or a date, never as a number. */
  String: 2,
  /** In JSON's number syntax, or `NaN`, `Infinity`, `-Infinity`. */
  Number: 3,
  /** `true` or `false`. */
  Boolean: 4,
  /** A nested value, as JSON text. */
  Json: 5,
  /** Raw bytes; cells of every other tag are valid UTF-8. */
  Binary: 6,
} as const;
export type Tag = (typeof Tag)[keyof typeof Tag];

/**
 * A type that the input itself states. Dates and times are String cells in ISO form (`2024-01-31`,
 * `2024-01-31 10:00:00.123456789`, `10:00:00`), and an instant ends in `Z` or an offset.
 * A `float` cell has the shortest digits that give that 32-bit value back.
 */
export type DeclaredType =
  | { kind: "integer"; bits: 8 | 16 | 32 | 64; unsigned: boolean }
  | { kind: "decimal"; precision: number; scale: number }
  | { kind: "float" | "double" | "boolean" | "date" | "datetime" | "time" | "text" | "json" | "binary" };

export interface SourceColumn {
  /** As the input has it, trimmed. It may be empty or repeated; without a header it is `column_N`. */
  readonly name: string;
  readonly type?: DeclaredType;
  /** The input's schema rules out NULL. */
  readonly required?: boolean;
}

/** Why a record cannot be a row, whatever the table: a wrong field count, invalid bytes, broken JSON. */
export interface RowFault {
  readonly reason: string;
  readonly hint?: string;
  readonly column?: number;
}

/**
 * A bounded batch of rows. Cell `row * columns.length + column` is `bytes[starts[cell]..ends[cell])`.
 * The arrays may be longer than needed. A frame is valid until the next is asked for: readers reuse the memory.
 */
export interface Frame {
  /** In JSON a later frame may have more columns. An index keeps its meaning, in every pass. */
  readonly columns: readonly SourceColumn[];
  readonly rows: number;
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly tags: Uint8Array;
  /** Each row's line or row number in its source, from 1. */
  readonly places: Float64Array;
  /** By row. The cells of these rows mean nothing. */
  readonly faults: ReadonlyMap<number, RowFault>;
  /** Blank, title and footer rows passed over since the previous frame. They are not among `rows`. */
  readonly skipped: number;
  /** How much of the source has been read, from 0 to 1, where that is known. */
  readonly fraction?: number;
  /** The row as a reject file holds it, line end included: as it was written, or else as a JSON line. */
  record(row: number): Buffer;
}

/** The part of a frame that holds its values. */
export interface Cells extends Pick<Frame, "bytes" | "starts" | "ends" | "tags"> {
  readonly columns: { readonly length: number };
}

/** A cell for messages and previews, not for hot paths. Binary is shown as `0x…`. */
export function cellText(frame: Frame, row: number, column: number): string | null {
  const cell = row * frame.columns.length + column;
  if (column >= frame.columns.length || frame.tags[cell] === Tag.Null) return null;
  const bytes = frame.bytes.subarray(frame.starts[cell], frame.ends[cell]);
  return frame.tags[cell] === Tag.Binary ? `0x${bytes.toString("hex").toUpperCase()}` : bytes.toString();
}
