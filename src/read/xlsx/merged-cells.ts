import type { Guess } from "../../base/notices.js";
import type { ByteWriter } from "../../frame/byte-writer.js";
import type { FrameBuilder } from "../../frame/frame-builder.js";
import { Tag } from "../../frame/frame.js";
import { type CellRange, referenceOf } from "./cell-range.js";

interface Filling extends CellRange {
  readonly tag: Tag;
  readonly value: Buffer;
}

/** Copies the value of each merged range to all its cells. Rows must come in order. */
export class MergeFiller {
  #next = 0;
  #active: Filling[] = [];

  /** `merges` go from the top down, and `table` is the range that the frame's columns cover. */
  constructor(
    private readonly merges: readonly CellRange[],
    private readonly table: CellRange,
  ) {}

  /** `first` is the row's first cell in `builder`, whose bytes are `text`. */
  fill(row: number, first: number, builder: FrameBuilder, text: ByteWriter): void {
    const { left, right } = this.table;
    for (let merge; (merge = this.merges[this.#next]) && merge.top <= row; this.#next++) {
      // A range whose own first row was not read is empty, or belongs to the header.
      if (merge.top < row || merge.left < left || merge.left > right) continue;
      const cell = first + merge.left - left;
      const value = Buffer.from(text.bytes.subarray(builder.starts[cell], builder.ends[cell]));
      this.#active.push({ ...merge, tag: builder.tags[cell] as Tag, value });
    }
    this.#active = this.#active.filter(({ bottom, tag }) => bottom >= row && tag !== Tag.Null);
    for (const filling of this.#active) {
      for (let column = filling.left; column <= Math.min(filling.right, right); column++) {
        const start = text.length;
        text.copy(filling.value);
        builder.setCell(first + column - left, filling.tag, start, text.length);
      }
    }
  }
}

/** Whether `merge` starts in `rows`, and covers another of its cells. */
export function spansCellsOf(merge: CellRange, rows: CellRange): boolean {
  const startsInside =
    merge.top >= rows.top && merge.top <= rows.bottom && merge.left >= rows.left && merge.left <= rows.right;
  return (
    startsInside && (Math.min(merge.bottom, rows.bottom) > merge.top || Math.min(merge.right, rows.right) > merge.left)
  );
}

export function mergeGuess(file: string, merge: CellRange): Guess {
  return {
    code: "GUESSED_SHEET",
    file,
    row: merge.top,
    chosen: `of merged cells such as ${referenceOf(merge)}, only the first has the value`,
    evidence: "the workbook stores them so",
    alternatives: [{ reading: "the value in each of them", flag: "--merged-cells fill" }],
    flag: "--merged-cells first",
    options: { mergedCells: "first" },
  };
}
