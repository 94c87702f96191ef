import type { Guess } from "../../base/notices.js";
import { shellWord } from "../../base/shell-word.js";
import { type Frame, isQuoted, type SourceColumn, Tag } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";
import type { ColumnType } from "../../values/column-type.js";
import { mayMeanMissing, scanWord, Word } from "../../values/words.js";
import { placeOf, type Witness, witnessOf } from "./witness.js";

interface Sighting extends Witness {
  isQuoted: boolean;
}

/** The spellings of NA, NULL and their like in one column, each where it first stands bare and first stands quoted. */
export class NullWords {
  readonly #sightings = new Map<number, Sighting>();

  get sightings(): Sighting[] {
    return [...this.#sightings.values()];
  }

  /** Only where the format leaves open how it writes NULL. */
  static matterIn(column: SourceColumn): boolean {
    return column.empty !== undefined && !column.marksNulls;
  }

  addColumn(source: Source, frame: Frame, column: number): void {
    const { bytes, starts, ends, tags, rows } = frame;
    const width = frame.columns.length;
    for (let row = 0, cell = column; row < rows; row++, cell += width) {
      const start = starts[cell]!;
      const end = ends[cell]!;
      if (!mayMeanMissing(bytes, start, end) || (tags[cell] !== Tag.Untyped && tags[cell] !== Tag.String)) continue;
      if (scanWord(bytes, start, end) === Word.Missing && !frame.faults.has(row))
        this.addCell(source, frame, row, column);
    }
  }

  /** For a cell that `scanWord` calls missing. */
  addCell(source: Source, frame: Frame, row: number, column: number): void {
    const cell = row * frame.columns.length + column;
    const start = frame.starts[cell]!;
    const end = frame.ends[cell]!;
    if (!mayMeanMissing(frame.bytes, start, end)) return;
    const quoted = isQuoted(frame, cell);
    let key = Number(quoted);
    for (let at = start; at < end; at++) key = (key << 7) | frame.bytes[at]!;
    if (!this.#sightings.has(key))
      this.#sightings.set(key, { ...witnessOf(source, frame, row, column), isQuoted: quoted });
  }
}

export interface ColumnWords {
  name: string;
  type: ColumnType;
  words: NullWords;
}

/**
 * Such a word stays text in a text column. That is in doubt where it means NULL in another column, and for a bare NULL.
 * `meantNull` collects the words that did, so that the files of a call can share it.
 */
export function nullWordGuesses(
  columns: readonly ColumnWords[],
  keepText: readonly string[] = [],
  meantNull = new Map<string, string>(),
): Guess[] {
  const keyOf = ({ value, isQuoted }: Sighting): string => (isQuoted ? `"${value}"` : value);
  const holdsText = ({ type }: ColumnWords): boolean => type.kind === "text" || type.kind === "binary";
  for (const column of columns.filter((each) => !holdsText(each) && !("members" in each.type))) {
    for (const sighting of column.words.sightings)
      meantNull.set(keyOf(sighting), meantNull.get(keyOf(sighting)) ?? column.name);
  }
  const guesses = new Map<string, Guess>();
  for (const { name, words } of columns.filter(holdsText)) {
    for (const sighting of words.sightings) {
      const { value } = sighting;
      const other = meantNull.get(keyOf(sighting));
      if (guesses.has(value) || keepText.includes(value) || (other === undefined && keyOf(sighting) !== "NULL"))
        continue;
      guesses.set(value, {
        ...placeOf(name, sighting),
        code: "GUESSED_NULL",
        chosen: "kept as text",
        evidence: `the column holds text, though ${value} ${other === undefined ? "often means a missing value" : `means NULL in column ${other}`}`,
        alternatives: [{ reading: "NULL in every column", flag: `--null ${shellWord(value)}` }],
        flag: `--keep-text ${shellWord(value)}`,
        options: { keepText: [value] },
      });
    }
  }
  return [...guesses.values()];
}
