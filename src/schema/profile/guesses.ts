import { describePlace } from "../../base/errors.js";
import type { TaskOptions } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import type { Survey, SurveyedColumn } from "../survey.js";
import type { ValueOptions } from "../value-options.js";

/** Reports what was guessed about the values for a new table, whose columns are the survey's. */
export function reportNewTableGuesses(
  survey: Survey,
  sqlTypes: readonly string[],
  options: ValueOptions,
  task: TaskOptions,
): void {
  void [survey, sqlTypes, options, task];
}

/** Reports a new column that is text though its values look like numbers or dates. Not for a stated type. */
export function reportTextColumn({ name, content }: SurveyedColumn, sqlType: string, task: TaskOptions): void {
  void sqlType;
  if (content.kind !== "text" || !content.remedy || !content.witness) return;
  const { value, place } = content.witness;
  warn(
    task,
    "GUESSED_TYPE",
    `column ${name} stays text, as ${content.why} (${describePlace({ ...place, value })}); ${content.remedy}`,
  );
}
