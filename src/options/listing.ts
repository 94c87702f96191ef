import { type OptionGroup, READING_COMMANDS } from "./declaration.js";

/** Which files count as input, and how they are fetched. */
export const LISTING = {
  heading: "Files",
  commands: READING_COMMANDS,
  options: {},
} as const satisfies OptionGroup;
