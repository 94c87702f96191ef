import { CsExportError, hasCode, throwIfAborted } from "../base/errors.js";
import { inform, type TaskOptions } from "../base/task.js";
import type { DeclaredType, Frame, SourceColumn } from "../frame/frame.js";
import { placeIn, type Source } from "../frame/source.js";
import type { Reading } from "../values/reading.js";
import { matchNames } from "./names.js";
import { ColumnProfile } from "./profile/column-profile.js";
import { type Content, contentOf } from "./profile/content.js";
import { describeGuess, settleReadings } from "./profile/readings.js";
import type { ValueOptions } from "./value-options.js";

export interface SurveyedColumn {
  name: string;
  /** Where every source that has the column declares the same. */
  declared: DeclaredType | undefined;
  required: boolean;
  profile: ColumnProfile;
  reading: Reading;
  content: Content;
}

export interface SurveyedSource {
  source: Source;
  columns: readonly SourceColumn[];
  /** For each of `columns`, its index among the survey's. */
  indexes: number[];
  rows: number;
  /** Rows that are bad whatever the table. */
  faults: number;
  firstFault?: CsExportError;
  /** Why it could not be read to its end. */
  failure?: CsExportError;
}

/** One pass over all the sources: the union of their columns, and what each holds. */
export interface Survey {
  columns: SurveyedColumn[];
  sources: SurveyedSource[];
  rows: number;
}

type OpenColumn = Omit<SurveyedColumn, "reading" | "content">;

/** A source that breaks is noted and not thrown, as it should fail only its own transaction. */
export async function survey(sources: readonly Source[], options: ValueOptions, task: TaskOptions): Promise<Survey> {
  const columns: OpenColumn[] = [];
  const surveyed: SurveyedSource[] = [];
  let rows = 0;
  for (const source of sources) {
    const entry: SurveyedSource = { source, columns: [], indexes: [], rows: 0, faults: 0 };
    const index = surveyed.push(entry) - 1;
    adoptColumns(columns, entry, source.columns);
    try {
      for await (const frame of source.frames()) {
        throwIfAborted(task.signal);
        adoptColumns(columns, entry, frame.columns);
        const taken = Math.min(frame.rows, (options.sampleRows ?? Infinity) - entry.rows);
        frame.columns.forEach((_, column) =>
          columns[entry.indexes[column]!]!.profile.add(frame, column, taken, source),
        );
        entry.rows += taken;
        countFaults(entry, frame, taken);
        rows += taken;
        const fraction = frame.fraction === undefined ? undefined : (index + frame.fraction) / sources.length;
        task.onProgress?.({ phase: "scanning", rows, fraction });
        if (entry.rows === options.sampleRows) break;
      }
    } catch (error) {
      if (!isInputFailure(error)) throw error;
      entry.failure = error;
    }
  }
  return { columns: conclude(columns, surveyed, options, task), sources: surveyed, rows };
}

export function throwFirstFailure({ sources }: Survey): void {
  const failure = sources.find((source) => source.failure)?.failure;
  if (failure) throw failure;
}

function countFaults(entry: SurveyedSource, { faults, places }: Frame, rows: number): void {
  for (const [row, { reason, hint }] of faults) {
    if (row >= rows) continue;
    entry.faults++;
    entry.firstFault ??= new CsExportError("BAD_ROW", reason, { ...placeIn(entry.source, places[row]!), hint });
  }
}

function isInputFailure(error: unknown): error is CsExportError {
  return hasCode(
    error,
    "INPUT_UNREADABLE",
    "INPUT_EMPTY",
    "INPUT_UNSUPPORTED",
    "INPUT_MALFORMED",
    "INPUT_AMBIGUOUS",
    "INPUT_LIMIT",
    "INPUT_CHANGED",
    "ENCODING",
  );
}

function adoptColumns(union: OpenColumn[], entry: SurveyedSource, columns: readonly SourceColumn[]): void {
  if (columns.length <= entry.columns.length) return;
  const added = columns.slice(entry.columns.length);
  const used = new Set(entry.indexes);
  const free = [...union.keys()].filter((index) => !used.has(index));
  const matches = matchNames(
    added.map(({ name }) => name),
    free.map((index) => union[index]!.name),
  );
  added.forEach(({ name, type, required = false }, position) => {
    const match = matches[position];
    const index =
      match === undefined
        ? union.push({ name, declared: type, required, profile: new ColumnProfile() }) - 1
        : free[match]!;
    const column = union[index]!;
    column.required &&= required;
    column.declared = commonType(column.declared, type);
    entry.indexes.push(index);
  });
  entry.columns = [...columns];
}

function commonType(a: DeclaredType | undefined, b: DeclaredType | undefined): DeclaredType | undefined {
  return JSON.stringify(a) === JSON.stringify(b) ? a : undefined;
}

function conclude(
  columns: OpenColumn[],
  sources: SurveyedSource[],
  options: ValueOptions,
  task: TaskOptions,
): SurveyedColumn[] {
  const [delimiter, otherDelimiter] = new Set(sources.map(({ source }) => source.detected.delimiter));
  const clues = { ...options, delimiter: otherDelimiter === undefined ? delimiter : undefined };
  const readings = settleReadings(
    columns.map(({ profile }) => profile),
    clues,
  );
  const guesses = new Map<string, string[]>();
  const concluded = columns.map((column, index) => {
    const reading = readings[index]!;
    const guess = options.allText ? undefined : describeGuess(column.profile, reading, clues);
    if (guess) guesses.set(guess, [...(guesses.get(guess) ?? []), column.name]);
    const required = column.required && sources.every(({ indexes }) => indexes.includes(index));
    return { ...column, required, reading, content: contentOf(column.profile, reading, column.declared) };
  });
  for (const [guess, names] of guesses) inform(task, `in ${names.join(", ")}: ${guess}`);
  return concluded;
}
