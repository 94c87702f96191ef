import type { Alternative, Guess } from "../../base/notices.js";
import { shellWord } from "../../base/shell-word.js";
import type { TaskOptions } from "../../base/task.js";
import { reportGuess, warn } from "../../base/warnings.js";
import { type ColumnType, parseColumnType } from "../../values/column-type.js";
import { columnFlag } from "../../values/hints.js";
import type { Survey, SurveyedColumn } from "../survey.js";
import type { ValueOptions } from "../value-options.js";
import { nullWordGuesses } from "./null-words.js";
import { datePatterns } from "./text-doubts.js";
import { unrelatedSource } from "./unrelated-sources.js";
import { placeOf } from "./witness.js";

/** A surveyed column, and the type that it is loaded into. */
export interface TypedColumn {
  surveyed: SurveyedColumn;
  type: ColumnType;
}

/** Reports what was guessed about the values for a new table, whose columns are the survey's. */
export function reportNewTableGuesses(
  survey: Survey,
  sqlTypes: readonly string[],
  options: ValueOptions,
  task: TaskOptions,
): void {
  reportUnrelatedSources(survey, task);
  const columns = survey.columns.map((surveyed, index) => ({ surveyed, type: parseColumnType(sqlTypes[index]!) }));
  reportValueGuesses(columns, options, task);
}

/** Reports how numbers, dates and words like NA are read, as far as that matters for these types. */
export function reportValueGuesses(columns: readonly TypedColumn[], options: ValueOptions, task: TaskOptions): void {
  const ofKinds = (...kinds: ColumnType["kind"][]): SurveyedColumn[] =>
    columns.filter(({ type }) => kinds.includes(type.kind)).map(({ surveyed }) => surveyed);
  const words = columns.map(({ surveyed, type }) => ({ name: surveyed.name, type, words: surveyed.profile.nullWords }));
  const guesses = [
    ...(options.decimal ? [] : markGuesses(ofKinds("integer", "decimal", "float", "bit", "year"))),
    ...(options.dateOrder ? [] : orderGuesses(ofKinds("date", "datetime", "timestamp"))),
    ...nullWordGuesses(words, options.keepText),
  ];
  for (const guess of guesses) reportGuess(task, guess);
}

/** Reports a new column that is text though its values look like numbers or dates. Not for a stated type. */
export function reportTextColumn({ name, content }: SurveyedColumn, sqlType: string, task: TaskOptions): void {
  const flag = columnFlag("--type", name, sqlType);
  const place = placeOf(name, content.witness);
  if (content.kind === "text" && content.doubt) {
    const options = { types: { [name]: sqlType } };
    reportGuess(task, {
      ...place,
      ...content.doubt,
      chosen: "the column stays text",
      evidence: content.why,
      flag,
      options,
    });
  } else if (content.kind === "number" || content.kind === "date" || content.kind === "datetime") {
    const reason = `the column stays text, as no ${content.kind} type of this engine holds all of its values`;
    warn(task, "TYPE_FALLBACK", reason, { ...place, hint: `To confirm, use ${flag}.`, flag });
  }
}

/** A guess for each reading that the columns have: at the first column in doubt, else at the first. */
function byReading<Choice>(
  columns: readonly SurveyedColumn[],
  choiceOf: (column: SurveyedColumn) => Choice | undefined,
  doubtOf: (column: SurveyedColumn) => string | undefined,
): Map<Choice, SurveyedColumn> {
  const chosen = new Map<Choice, SurveyedColumn>();
  for (const column of columns) {
    const choice = choiceOf(column);
    if (choice === undefined) continue;
    const earlier = chosen.get(choice);
    if (!earlier || (doubtOf(column) && !doubtOf(earlier))) chosen.set(choice, column);
  }
  return chosen;
}

function markGuesses(columns: readonly SurveyedColumn[]): Guess[] {
  const marked = columns.filter(({ profile }) => profile.marks.hasMarks);
  const chosen = byReading(
    marked,
    ({ reading }) => reading.decimal,
    ({ markDoubt }) => markDoubt,
  );
  return Array.from(chosen, ([decimal, { name, profile, markDoubt }]): Guess => {
    const { marks } = profile;
    const [other, otherName] = decimal === "." ? [",", "comma"] : [".", "point"];
    const readsOtherwise =
      marks.onlyDot + marks.onlyComma === 0 && !marked.some((each) => each.profile.marks.onlyDot > 0);
    const alternative: Alternative = readsOtherwise
      ? { reading: `a decimal ${otherName}`, flag: `--decimal ${other}` }
      : { reading: "lists in a new table", flag: columnFlag("--type", name, "TEXT") };
    return {
      ...placeOf(name, marks.witness),
      code: "GUESSED_DECIMAL",
      chosen:
        decimal === ","
          ? "read with a decimal comma"
          : "read with a decimal point, and any comma as a thousands separator",
      evidence: markDoubt ?? "the numbers allow no other reading",
      alternatives: markDoubt ? [alternative] : [],
      flag: `--decimal ${decimal}`,
      // One option cannot state two readings.
      options: chosen.size === 1 || markDoubt ? { decimal } : undefined,
    };
  });
}

function orderGuesses(columns: readonly SurveyedColumn[]): Guess[] {
  const yearLast = columns.filter(({ profile }) => profile.temporals.yearLast > 0);
  const chosen = byReading(
    yearLast,
    ({ reading }) => reading.dateOrder,
    ({ orderDoubt }) => orderDoubt,
  );
  // Parquet's dates were never written in an order.
  const written = columns.find(
    ({ declared, profile }) => !declared && profile.temporals.dates + profile.temporals.datetimes > 0,
  );
  if (yearLast.length === 0 && written) chosen.set("ymd", written);
  return Array.from(chosen, ([dateOrder, { name, profile, orderDoubt }]): Guess => {
    const { witness } = profile.temporals;
    const otherStart = dateOrder === "dmy" ? "%m" : "%d";
    const other = dateOrder === "dmy" ? "mdy" : "dmy";
    // The other --date-order would not fit the column that gave the evidence.
    const byForm = datePatterns(name, witness).filter(({ flag }) => flag.includes(`=${otherStart}`));
    const isAlone = yearLast.every(({ profile: { temporals } }) => temporals.yearLast === temporals.eitherOrder);
    const alternatives =
      isAlone || byForm.length === 0 ? [{ reading: `${FIRST[other]} first`, flag: `--date-order ${other}` }] : byForm;
    return {
      ...placeOf(name, witness),
      code: "GUESSED_DATE_ORDER",
      chosen: `read ${FIRST[dateOrder]} first`,
      evidence: orderDoubt ?? "the dates allow no other order",
      alternatives: orderDoubt ? alternatives : [],
      flag: `--date-order ${dateOrder}`,
      options: chosen.size === 1 ? { dateOrder } : undefined,
    };
  });
}

const FIRST = { dmy: "day", mdy: "month", ymd: "year" } as const;

function reportUnrelatedSources(survey: Survey, task: TaskOptions): void {
  const [first, unrelated] = unrelatedSource(survey) ?? [];
  if (!first || !unrelated) return;
  const columns = survey.columns.filter(({ isConstant }) => !isConstant).map(({ name }) => name);
  reportGuess(task, {
    file: unrelated.name,
    code: "GUESSED_SHARED_TABLE",
    chosen: `goes into one new table with ${first.name}`,
    evidence: "one call names both, though they have no column in common",
    alternatives: [{ reading: "a table for each file", flag: "--table-per-file" }],
    flag: `--columns ${shellWord(columns.join())}`,
    options: { columns },
  });
}
