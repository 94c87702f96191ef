import { availableParallelism } from "node:os";
import { CsExportError, throwIfAborted } from "../../base/errors.js";
import { type Frame, writtenText } from "../../frame/frame.js";
import { inOrder, type RowRange } from "../../frame/row-range.js";
import { placeIn } from "../../frame/source.js";
import type { Note } from "../../values/notes.js";
import type { PendingRejects } from "../record/rejects.js";
import { type Batch, BatchBuilder } from "./batch.js";
import type { ColumnMapping } from "../plan/column-mapping.js";
import type { MappedSource } from "../read/mapped-source.js";
import type { Slice } from "../read/row-cursor.js";
import { type BadRow, RowEncoder } from "./row-encoder.js";
import { type CheckRules, planRows, type RowPlan } from "./row-plan.js";
import type { SortPlan } from "../sort/sort-plan.js";
import type { PreparedSlice } from "./thread/encode-ahead.js";

/** With a smaller source, starting another thread and compiling its code takes longer than it saves. */
const THREADED_BYTES = 64 << 20;
/** In place of a row's number. */
const NEEDS_SURVEY = -1;

/** Part of a partition: rows of one source. */
export interface SourceRange extends RowRange {
  mapped: MappedSource;
  /** Rows that the ledger says are in the table already. */
  loadedBefore: readonly RowRange[];
}

/** What became of the rows that one pass has read. */
export interface CheckStats {
  read: number;
  good: number;
  skipped: number;
  /** The row after the last that was read of each range. */
  ends: Map<SourceRange, number>;
  notes: Map<Note, number>;
  rejects: PendingRejects;
}

export interface CheckContext extends CheckRules {
  signal: AbortSignal | undefined;
  /** Without one, batches hold the rows in the input's order. */
  sort?: SortPlan;
  onSlice(inputRange: SourceRange, slice: Slice): void;
  onRangeEnd?(): void;
}

/** Ends a pass: the source was mapped by its start alone, and a later value or column needs a look at all of it. */
export interface SurveyRequest {
  unsurveyed: MappedSource;
}

/**
 * The one pass from frames to batches. It throws at the first bad row that may not be set aside.
 * `mayUseThread` only where no bad row is kept as it was written.
 */
export async function* checkRows(
  inputRanges: readonly SourceRange[],
  stats: CheckStats,
  context: CheckContext,
  mayUseThread: boolean,
): AsyncGenerator<Batch | SurveyRequest, void, void> {
  const builder = new BatchBuilder(context.target.server.maxPacketBytes);
  for (const inputRange of inputRanges) {
    const mapping = await inputRange.mapped.mapping();
    const plan = planRows(mapping, context);
    const checker = new SliceChecker(mapping, inputRange, builder, stats, new RowEncoder(plan));
    for await (const slice of await slicesOf(inputRange, plan, mayUseThread)) {
      throwIfAborted(context.signal);
      let row = checker.begin(slice);
      while (row !== NEEDS_SURVEY && row < slice.end) {
        row = checker.fillBatch(slice, row);
        await stats.rejects.flush();
        while (builder.isReady) yield builder.take(mapping);
      }
      if (row === NEEDS_SURVEY) return yield { unsurveyed: inputRange.mapped };
      stats.ends.set(inputRange, slice.base + slice.end);
      context.onSlice(inputRange, slice);
    }
    context.onRangeEnd?.();
    while (!builder.isEmpty) yield builder.take(mapping);
  }
}

async function slicesOf(
  inputRange: SourceRange,
  plan: RowPlan,
  mayUseThread: boolean,
): Promise<AsyncIterable<PreparedSlice>> {
  const { cursor, source } = inputRange.mapped;
  const isWorthIt = source.size >= THREADED_BYTES && inputRange.loadedBefore.length === 0 && availableParallelism() > 1;
  if (!mayUseThread || !isWorthIt) return cursor.read(inputRange);
  const { encodeAhead } = await import("./thread/encode-ahead.js");
  return encodeAhead(cursor.read(inputRange), plan);
}

class SliceChecker {
  /** The first of the ranges loaded before that does not end before the present row. */
  #nextLoaded = 0;
  readonly #loadedBefore: readonly RowRange[];

  constructor(
    private readonly mapping: ColumnMapping,
    inputRange: SourceRange,
    private readonly builder: BatchBuilder,
    private readonly stats: CheckStats,
    private readonly encoder: RowEncoder,
  ) {
    this.#loadedBefore = inOrder(inputRange.loadedBefore);
  }

  /** Returns the slice's first row, or NEEDS_SURVEY. */
  begin({ frame, first, encoded }: PreparedSlice): number {
    const late = frame.columns[this.mapping.width];
    if (late) {
      if (this.mapping.provisional) return NEEDS_SURVEY;
      throw new CsExportError("COLUMN_MISMATCH", `column ${late.name} first appears after the sampled rows`, {
        file: this.mapping.source.name,
        hint: "Leave out --sample-rows, or choose the columns with --columns.",
      });
    }
    if (first === 0) {
      this.stats.read += frame.skipped;
      this.stats.skipped += frame.skipped;
    }
    const { notes } = this.stats;
    for (const [note, count] of encoded?.notes ?? []) notes.set(note, (notes.get(note) ?? 0) + count);
    return first;
  }

  /** Checks rows from `row` until the slice ends or a batch is ready, and returns the next row or NEEDS_SURVEY. */
  fillBatch({ frame, end, base, encoded }: PreparedSlice, row: number): number {
    const { builder, stats } = this;
    const mayBeLoaded = this.#loadedBefore.length > 0;
    const hasFaults = frame.faults.size > 0;
    if (this.mapping.fields.length === 0 && row < end && !hasFaults) throw this.#noValues(frame, row);
    if (encoded) {
      const next = builder.addEncoded(encoded, frame.places, row, end);
      stats.read += next - row;
      stats.good += next - row;
      return next;
    }
    for (; row < end && !builder.isReady; row++) {
      const loaded = mayBeLoaded ? Math.min(end - row, this.#loadedFrom(base + row)) : 0;
      if (loaded > 0) {
        stats.read += loaded;
        stats.skipped += loaded;
        row += loaded - 1;
        continue;
      }
      stats.read++;
      const bad = (hasFaults && frame.faults.get(row)) || this.encoder.encode(frame, row, builder.out, stats.notes);
      if (!bad) {
        stats.good++;
        builder.add(frame.places[row]!);
      } else if (this.#mayBeMisread(bad)) return NEEDS_SURVEY;
      else this.#reject(frame, row, bad);
    }
    return row;
  }

  /** How many consecutive rows, from this one, the table has already. */
  #loadedFrom(row: number): number {
    const ranges = this.#loadedBefore;
    while (this.#nextLoaded < ranges.length && ranges[this.#nextLoaded]!.to <= row) this.#nextLoaded++;
    const range = ranges[this.#nextLoaded];
    return range && range.from <= row ? range.to - row : 0;
  }

  #mayBeMisread({ readingMatters = false }: BadRow): boolean {
    return readingMatters && this.mapping.provisional;
  }

  #reject(frame: Frame, row: number, bad: BadRow): void {
    this.stats.rejects.add(this.mapping.source, this.#describe(frame, row, bad), () => frame.record(row));
  }

  #describe(frame: Frame, row: number, { code = "BAD_ROW", reason, hint, column }: BadRow): CsExportError {
    const place = placeIn(this.mapping.source, frame.places[row]!, frame.columns[column ?? -1]);
    if (column === undefined) return new CsExportError(code, reason, { ...place, hint });
    const name = frame.columns[column]?.name || this.mapping.fields.find(({ from }) => from === column)?.column.name;
    const value = writtenText(frame, row, column);
    return new CsExportError(code, reason, { ...place, column: name, value, hint });
  }

  #noValues(frame: Frame, row: number): CsExportError {
    return new CsExportError(
      "COLUMN_MISMATCH",
      "the rows hold no value for any column",
      placeIn(this.mapping.source, frame.places[row]!),
    );
  }
}
