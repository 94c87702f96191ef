import { type OptionGroup, READING_COMMANDS } from "./declaration.js";
import { oneOf, textList } from "./value-types.js";

/** Which parts of an archive or a workbook are read. */
export const CONTAINERS = {
  heading: "Files",
  commands: READING_COMMANDS,
  options: {
    member: { type: textList, argument: "pattern", help: "read only these files of a zip or tar; repeatable" },
    sheet: {
      type: textList,
      argument: "name",
      help: "read this sheet of a workbook, or those that match a pattern; repeatable",
      defaultHelp: "the first with data",
    },
    mergedCells: {
      type: oneOf("first", "fill"),
      argument: "which",
      help: "a merged range's value goes to its first cell, or fills them all",
      defaultHelp: "first, with a warning",
    },
  },
} as const satisfies OptionGroup;
