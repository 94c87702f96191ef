import type { TaskOptions } from "../../base/task.js";
import type { Source } from "../../frame/source.js";
import type { OptionsOf } from "../../options/declaration.js";
import type { SHAPING, VALUES } from "../../options/values.js";
import type { Step } from "./derive.js";
import { emptyFields } from "./empty-fields.js";

export interface FinishOptions extends OptionsOf<typeof SHAPING>, OptionsOf<typeof VALUES> {
  /** @internal What `{now}` stands for, where several calls share it. */
  now?: Date;
}

/** All that the options change in the sources of one call once they are open, whatever their format. */
export async function finishingSteps(
  sources: readonly Source[],
  options: FinishOptions,
  task: TaskOptions,
): Promise<Step> {
  void task;
  const { columns, nulls } = options;
  const steps = [
    columns && (await (await import("./select-columns.js")).selectColumns(columns, sources)),
    nulls?.length ? (await import("./null-markers.js")).nullMarkers(nulls) : undefined,
    emptyFields(nulls?.includes("") ? "null" : options.empty),
  ];
  return (source) => steps.reduce((result, step) => step?.(result) ?? result, source);
}
