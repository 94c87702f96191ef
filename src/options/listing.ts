import { type OptionGroup, READING_COMMANDS } from "./declaration.js";
import { text, textList, toggle, wholeNumber } from "./value-types.js";

/** Which files count as input, and how they are fetched. */
export const LISTING = {
  heading: "Files",
  commands: READING_COMMANDS,
  options: {
    fromCommand: {
      type: text,
      argument: "command",
      help: "read a shell command's output; nothing commits unless all of it succeeds",
    },
    cwd: { type: text, help: "the working directory of fromCommand", commands: [] },
    skipFiles: {
      type: textList,
      argument: "pattern",
      help: "in folders and patterns, skip files and folders with such a name; repeatable",
    },
    allowEmpty: { type: toggle, help: "no files, or files of no bytes, are not an error" },
    minAge: { type: wholeNumber(0), argument: "seconds", help: "leave files modified more recently for the next run" },
    moveTo: { type: text, argument: "dir", help: "move each file here once it is loaded", commands: ["load"] },
    moveFailedTo: { type: text, argument: "dir", help: "move each file that failed here", commands: ["load"] },
  },
} as const satisfies OptionGroup;
