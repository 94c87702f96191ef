import { type OptionGroup, READING_COMMANDS } from "./declaration.js";
import { textList } from "./value-types.js";

/** Which parts of an archive or a workbook are read. */
export const CONTAINERS = {
  heading: "Files",
  commands: READING_COMMANDS,
  options: {
    member: { type: textList, argument: "pattern", help: "read only these files of a zip or tar; repeatable" },
  },
} as const satisfies OptionGroup;
