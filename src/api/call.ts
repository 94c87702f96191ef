import type { TaskOptions } from "../base/task.js";
import { WarningLog } from "../base/warnings.js";
import { INPUT_GROUPS } from "../options/catalogue.js";
import { requireValidOptions, warnOfDoubtfulOptions } from "../options/check.js";
import type { OptionGroup } from "../options/declaration.js";

export interface Call<Options> {
  /** As given, with `strict` also from the frame, and with warnings passing through `log`. */
  options: Options;
  log: WarningLog;
}

/** Checks a public call's options against the groups that it takes, and starts collecting its warnings. */
export function beginCall<Options extends TaskOptions>(
  groups: readonly OptionGroup[],
  given: Options,
  frame?: { readonly options: Pick<TaskOptions, "strict"> },
): Call<Options> {
  requireValidOptions(groups, given);
  const log = new WarningLog();
  const options = log.watch({ ...given, strict: given.strict ?? frame?.options.strict });
  warnOfDoubtfulOptions(groups, given, options);
  if (frame) warnOfDoubtfulOptions(INPUT_GROUPS, frame.options, options);
  return { options, log };
}
