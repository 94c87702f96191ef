import { inspect } from "node:util";
import { CsExportError, type ErrorCode, messageOf } from "../../base/errors.js";
import { ByteWriter } from "../../frame/byte-writer.js";
import { FRAME_BYTES, FrameBuilder } from "../../frame/frame-builder.js";
import { type Frame, type RowFault, type SourceColumn, Tag } from "../../frame/frame.js";
import { jsonRecord } from "../../frame/json-record.js";
import { MAX_COLUMNS } from "../limits.js";
import { isRecord, typeName, writeValue } from "./row-cells.js";

export const ROWS_NAME = "rows";

/** The columns of a collection of rows: those stated, or else those met so far. */
export class RowColumns {
  list: readonly SourceColumn[];
  readonly indexes = new Map<string, number>();
  readonly stated: boolean;

  constructor(schema: readonly SourceColumn[] | undefined) {
    this.list = schema ?? [];
    this.stated = schema !== undefined;
    this.list.forEach(({ name }, index) => this.indexes.has(name) || this.indexes.set(name, index));
  }

  /** The first array settles the number of columns; any object may add some. */
  learn(row: unknown, place: number): void {
    let names: string[] = [];
    if (Array.isArray(row)) {
      if (this.list.length === 0) names = Array.from(row, (_, index) => `column_${index + 1}`);
    } else if (isRecord(row)) {
      names = Object.keys(row).filter((key) => !this.indexes.has(key) && !(this.stated && row[key] === undefined));
    }
    if (names.length === 0) return;
    const refuse = (code: ErrorCode, reason: string): never => {
      throw new CsExportError(code, reason, { file: ROWS_NAME, row: place });
    };
    if (this.stated) refuse("COLUMN_MISMATCH", `the stated schema has no column ${JSON.stringify(names[0])}`);
    if (this.list.length + names.length > MAX_COLUMNS) refuse("INPUT_LIMIT", `there are over ${MAX_COLUMNS} columns`);
    names.forEach((name, index) => this.indexes.set(name, this.list.length + index));
    this.list = [...this.list, ...names.map((name) => ({ name: name.trim() }))];
  }
}

/** Turns objects and arrays into frames. */
export class RowFramer {
  readonly #columns: RowColumns;
  readonly #builder: FrameBuilder;
  readonly #out = new ByteWriter();
  readonly #total: number | undefined;
  #place = 0;
  #fault: RowFault | undefined;

  constructor(columns: RowColumns, total?: number) {
    this.#columns = columns;
    this.#builder = new FrameBuilder(columns.list);
    this.#total = total;
  }

  get isEmpty(): boolean {
    return this.#builder.rows === 0;
  }

  /** Returns false, having added nothing, if the frame must be taken first. */
  add(row: unknown): boolean {
    const builder = this.#builder;
    this.#columns.learn(row, this.#place + 1);
    if (this.isEmpty) {
      builder.columns = this.#columns.list;
      this.#out.length = 0;
    } else if (builder.full || this.#out.length >= FRAME_BYTES || builder.columns !== this.#columns.list) {
      return false;
    }
    const firstCell = builder.startRow();
    this.#fault = undefined;
    if (Array.isArray(row)) this.#addArray(row, firstCell);
    else if (isRecord(row)) this.#addRecord(row, firstCell);
    else this.#fault = { reason: `a row must be an object or an array, but this one is of type ${typeName(row)}` };
    builder.endRow(++this.#place, this.#fault);
    return true;
  }

  take(): Frame {
    const bytes = this.#out.bytes.subarray(0, this.#out.length);
    return this.#builder.take(bytes, jsonRecord, this.#total && this.#place / this.#total);
  }

  #addArray(row: readonly unknown[], firstCell: number): void {
    const width = this.#builder.columns.length;
    if (row.length !== width) this.#fault = { reason: `expected ${width} values, but found ${row.length}` };
    for (let column = 0; column < width; column++) this.#addCell(firstCell, column, row[column]);
  }

  #addRecord(row: Record<string, unknown>, firstCell: number): void {
    for (const key of Object.keys(row)) {
      const column = this.#columns.indexes.get(key);
      if (column !== undefined) this.#addCell(firstCell, column, row[key]);
    }
  }

  #addCell(firstCell: number, column: number, value: unknown): void {
    const out = this.#out;
    const start = out.length;
    let tag: Tag;
    try {
      tag = writeValue(out, value);
    } catch (error) {
      this.#fault ??= { reason: messageOf(error), column };
      // For the reject file.
      out.text(typeof value === "string" ? JSON.stringify(value) : inspect(value, { breakLength: Infinity }));
      tag = typeof value === "string" ? Tag.Json : Tag.String;
    }
    this.#builder.setCell(firstCell + column, tag, start, out.length);
  }
}
