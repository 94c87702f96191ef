import { ALL_GROUPS, type CommandOption, optionsOfCommand } from "../options/catalogue.js";
import { REPORTING } from "../options/commands.js";

/** The format of job files. A file without `version` is of format 1. */
export const JOB_FORMAT = "1";

export const TOP_LEVEL_KEYS = ["version", "stop-on-error", "defaults", "loads"];

/** The flags of `load`, by name. What is printed is for the command to say, not for one of its loads. */
export function jobOptions(): Map<string, CommandOption> {
  const groups = ALL_GROUPS.filter((group) => group !== REPORTING);
  return new Map(optionsOfCommand("load", groups).map((option) => [option.flag, option]));
}
