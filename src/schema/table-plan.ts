import { CsExportError, describePlace, usageError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import { warn } from "../base/warnings.js";
import type { OptionsOf } from "../options/declaration.js";
import type { TABLE_DEFINITION } from "../options/table.js";
import { parseColumnType } from "../values/column-type.js";
import { chooseType, shortestVarchar, type Sizing, textType } from "./choose-type.js";
import type { Dialect } from "./dialect.js";
import { conventionalNames, matchNames } from "./names.js";
import { Kind } from "./profile/column-profile.js";
import { fitRowLimits } from "./row-size.js";
import type { Survey, SurveyedColumn } from "./survey.js";
import type { ValueOptions } from "./value-options.js";

/** How a new table is defined. */
export type TableOptions = OptionsOf<typeof TABLE_DEFINITION>;

export interface PlannedColumn {
  name: string;
  sqlType: string;
  nullable: boolean;
  /** Set on text in a key, so that keys which differ in case or accents stay different. */
  collation?: string;
  why: string;
  surveyed: SurveyedColumn;
}

export interface TablePlan {
  dialect: Dialect;
  /** In the order of the survey's columns. */
  columns: PlannedColumn[];
  key: string[];
  tableOptions: string | undefined;
  partitioning?: string;
}

/** InnoDB's 3,072 bytes, less room for the parts that are not text. */
const LONGEST_KEY_CHARACTERS = 750;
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
  const names = conventionalNames(survey.columns.map(({ name }) => name));
  const stated = statedTypes(survey, options);
  const columns = survey.columns.map((column, index) =>
    planColumn(column, names[index]!, stated.get(column), sizing, options, task),
  );
  const key = findColumns(options.key ?? [], survey, "--key").map((index) => columns[index]!);
  const unstated = columns.filter(({ surveyed }) => !stated.has(surveyed));
  for (const column of key) column.nullable = false;
  sizeTextKey(
    key.filter((column) => unstated.includes(column)),
    sizing,
  );
  fitRowLimits(
    columns,
    unstated.filter((column) => !key.includes(column)),
    sizing,
  );
  return { dialect, columns, key: key.map(({ name }) => name), tableOptions: options.tableOptions };
}

export function planColumn(
  surveyed: SurveyedColumn,
  name: string,
  statedType: string | undefined,
  sizing: Sizing,
  options: ValueOptions,
  task: TaskOptions,
): PlannedColumn {
  const { content, profile, required } = surveyed;
  const planned = { name, surveyed, nullable: !required };
  if (statedType) return { ...planned, sqlType: statedType, why: "stated with --type" };
  const text = { ...planned, sqlType: textType(profile, sizing) };
  if (options.allText && content.kind !== "binary") return { ...text, why: "--all-text" };
  if (content.kind === "text" && content.remedy && content.witness) {
    const { value, place } = content.witness;
    warn(
      task,
      "GUESSED_TYPE",
      `column ${surveyed.name} stays text, as ${content.why} (${describePlace({ ...place, value })}); ${content.remedy}`,
    );
  }
  const sqlType = chooseType(surveyed, sizing);
  if (sqlType) {
    const hasNaN = content.kind === "number" && profile.counts[Kind.Missing]! > 0;
    return { ...planned, sqlType, nullable: !required || hasNaN, why: content.why };
  }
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
  const byInput = matchNames(wanted, names);
  const byTable = matchNames(wanted, conventionalNames(names));
  return wanted.map((name, position) => {
    const index = byInput[position] ?? byTable[position];
    if (index !== undefined) return index;
    throw new CsExportError("COLUMN_MISMATCH", `${flag} names ${name}, which the input lacks`, {
      hint: `Its columns are: ${names.join(", ")}.`,
    });
  });
}

function sizeTextKey(key: PlannedColumn[], { dialect, tight }: Sizing): void {
  const texts = key.filter(({ sqlType }) => ["text", "json"].includes(parseColumnType(sqlType).kind));
  for (const column of texts) column.collation = "utf8mb4_bin";
  if (!dialect.indexesKey) return;
  const binaries = key.filter(({ sqlType }) => sqlType.endsWith("BLOB"));
  for (const column of binaries) column.sqlType = `VARBINARY(${Math.max(255, column.surveyed.profile.maxBytes)})`;
  const needs = texts.map(({ surveyed }) => shortestVarchar(surveyed.profile, dialect));
  const spare = tight
    ? 0
    : Math.floor((LONGEST_KEY_CHARACTERS - needs.reduce((sum, need) => sum + need, 0)) / texts.length);
  texts.forEach((column, index) => {
    const need = needs[index]!;
    column.sqlType = `VARCHAR(${Math.min(need + Math.max(0, spare), Math.max(255, 2 * need))})`;
  });
}
