import type { Dialect } from "./dialect.js";
import type { Named } from "./match-names.js";
import type { SurveyedColumn } from "./survey.js";

export interface PlannedColumn extends Named {
  sqlType: string;
  nullable: boolean;
  /** Set on text in a key, so that keys which differ in case, accents or trailing spaces stay different. */
  collation?: string;
  why: string;
  surveyed: SurveyedColumn;
}

export interface TablePlan {
  dialect: Dialect;
  /** In the order of the survey's columns. */
  columns: PlannedColumn[];
  key: string[];
  /** The columns of each secondary index. */
  indexes: string[][];
  tableOptions: string | undefined;
  partitioning?: string;
  /** The name that the table was asked for by, where it gets another. Its comment records it. */
  sourceName?: string;
}
