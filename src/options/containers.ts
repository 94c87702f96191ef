import { type OptionGroup, READING_COMMANDS } from "./declaration.js";

/** Which parts of an archive or a workbook are read. */
export const CONTAINERS = {
  heading: "Files",
  commands: READING_COMMANDS,
  options: {},
} as const satisfies OptionGroup;
