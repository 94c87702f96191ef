import { CsExportError, usageError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import type { OptionsOf } from "../options/declaration.js";
import type { TABLE_DEFINITION } from "../options/table.js";
import { chooseType, type Sizing, textType } from "./choose-type.js";
import type { Dialect } from "./dialect.js";
import { requireIndexes, sizeIndex, sizeKey } from "./index-plan.js";
import { type Named, pairNames } from "./match-names.js";
import { narrowToPage } from "./narrow-row.js";
import { newColumnNames } from "./new-names.js";
import type { PlannedColumn, TablePlan } from "./planned.js";
import { Kind } from "./profile/column-profile.js";
import { reportNewTableGuesses, reportTextColumn } from "./profile/guesses.js";
import { fitRowLimits } from "./row-size.js";
import type { Survey, SurveyedColumn } from "./survey.js";
import type { ValueOptions } from "./value-options.js";

/** How a new table is defined. */
export type TableOptions = OptionsOf<typeof TABLE_DEFINITION>;

export type { PlannedColumn, TablePlan };

const SQL_TYPE = /^\s*[a-z]\w*\s*(\((\s*(\d+|'([^'\\]|'')*')\s*,?)+\))?[\w ]*$/i;

export function planTable(
  survey: Survey,
  dialect: Dialect,
  options: TableOptions & ValueOptions,
  task: TaskOptions,
): TablePlan {
  if (survey.columns.length === 0)
    throw new CsExportError("INPUT_EMPTY", "the input is empty: it has no columns to make a table from");
  if (survey.columns.length > dialect.mostColumns) {
    throw new CsExportError(
      "ENGINE_UNSUPPORTED",
      `the input has ${survey.columns.length} columns, and a table of this engine at most ${dialect.mostColumns}`,
      {
        hint: "Choose some with --columns.",
      },
    );
  }
  const sizing = { dialect, tight: options.determineTypeLength ?? false };
  const names = newColumnNames(
    survey.columns.map(({ name }) => name),
    [],
    dialect.engine,
    { ...task, names: options.names },
  );
  const stated = statedTypes(survey, options);
  const columns = survey.columns.map((column, index) =>
    planColumn(column, names[index]!, stated.get(column), sizing, options, task),
  );
  const key = findColumns(options.key ?? [], survey, "--key").map((index) => columns[index]!);
  const unstated = columns.filter(({ surveyed }) => !stated.has(surveyed));
  for (const column of key) column.nullable = false;
  sizeKey(
    key.filter((column) => unstated.includes(column)),
    sizing,
  );
  requireIndexes(dialect, options.index?.length ?? 0);
  const indexes = (options.index ?? []).map((names) => findColumns(names, survey, "--index").map((at) => columns[at]!));
  for (const index of indexes) sizeIndex(index, unstated, sizing);
  narrowToPage(columns, unstated, survey.rows, sizing);
  const indexed = new Set([...key, ...indexes.flat()]);
  fitRowLimits(
    columns,
    unstated.filter((column) => !indexed.has(column)),
    sizing,
  );
  reportNewTableGuesses(
    survey,
    columns.map(({ sqlType }) => sqlType),
    options,
    task,
  );
  const namesOf = (list: readonly PlannedColumn[]): string[] => list.map(({ name }) => name);
  const distinct = new Map(indexes.map((index) => [JSON.stringify(namesOf(index)), namesOf(index)]));
  distinct.delete(JSON.stringify(namesOf(key)));
  return { dialect, columns, key: namesOf(key), indexes: [...distinct.values()], tableOptions: options.tableOptions };
}

export function planColumn(
  surveyed: SurveyedColumn,
  named: Named,
  statedType: string | undefined,
  sizing: Sizing,
  options: ValueOptions,
  task: TaskOptions,
): PlannedColumn {
  const { content, profile, required } = surveyed;
  const planned = { ...named, surveyed, nullable: !required };
  if (statedType) return { ...planned, sqlType: statedType, why: "stated with --type" };
  const text = { ...planned, sqlType: textType(profile, sizing) };
  if (options.allText && content.kind !== "binary") return { ...text, why: "--all-text" };
  const sqlType = chooseType(surveyed, sizing);
  if (sqlType) {
    const hasNaN = content.kind === "number" && profile.counts[Kind.Missing]! > 0;
    return { ...planned, sqlType, nullable: !required || hasNaN, why: content.why };
  }
  reportTextColumn(surveyed, text.sqlType, task);
  const isText = content.kind === "text" || content.kind === "nothing" || content.kind === "json";
  return { ...text, why: isText ? content.why : `${content.why}, but no such type of this engine holds them all` };
}

export function statedTypes(survey: Survey, { types = {} }: ValueOptions): Map<SurveyedColumn, string> {
  const indexes = findColumns(Object.keys(types), survey, "--type");
  return new Map(
    Object.values(types).map((sqlType, position) => {
      if (!SQL_TYPE.test(sqlType))
        throw usageError(`${JSON.stringify(sqlType)} is not an SQL type`, "Write it like --type 'zip=VARCHAR(10)'.");
      return [survey.columns[indexes[position]!]!, sqlType.trim()];
    }),
  );
}

/** The indexes of the columns that an option names, by the input's names or by the table's. */
export function findColumns(wanted: readonly string[], survey: Survey, flag: string): number[] {
  const names = survey.columns.map(({ name }) => name);
  if (wanted.length === 0) return [];
  const [byInput, byTable] = [names.map((name) => ({ name })), newColumnNames(names, [], undefined, {})].map(
    (candidates) => {
      const { matches, doubtful } = pairNames(wanted, candidates);
      return matches.map((match, position) => (doubtful.includes(position) ? undefined : match));
    },
  );
  return wanted.map((name, position) => {
    const index = byInput![position] ?? byTable![position];
    if (index !== undefined) return index;
    throw new CsExportError("COLUMN_MISMATCH", `${flag} names ${name}, which the input lacks`, {
      hint: `Its columns are: ${names.join(", ")}.`,
    });
  });
}
