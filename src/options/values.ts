import { type OptionGroup, READING_COMMANDS } from "./declaration.js";
import { nameList, oneOf, text, textByColumn, textList, toggle, wholeNumber } from "./value-types.js";

/** What cells mean. */
export const VALUES = {
  heading: "Input (detected unless given)",
  commands: READING_COMMANDS,
  options: {
    decimal: { type: oneOf(".", ","), argument: "mark", help: "the decimal separator" },
    dateOrder: { type: oneOf("dmy", "mdy", "ymd"), argument: "order", help: "the order in 01/02/2024" },
    timezone: { type: text, argument: "zone", help: "convert times with an offset to this zone", defaultHelp: "UTC" },
    allText: { type: toggle, help: "make every column text" },
    types: {
      type: textByColumn("zip=VARCHAR(10)"),
      flag: "type",
      argument: "column=type",
      help: "state a column's SQL type; repeatable",
    },
    sampleRows: {
      type: wholeNumber(1),
      argument: "n",
      help: "infer types from this many rows of each file",
      defaultHelp: "all",
    },
  },
} as const satisfies OptionGroup;

/** Changes to the columns and cells that were read, the same for every format. */
export const SHAPING = {
  heading: "Shaping",
  commands: READING_COMMANDS,
  options: {
    columns: { type: nameList, argument: "a,b", help: "read only these columns" },
    nulls: { type: textList, flag: "null", argument: "text", help: "this text means NULL in every column; repeatable" },
    empty: {
      type: oneOf("null", "text"),
      argument: "meaning",
      help: "what a bare empty field is in a text column",
      defaultHelp: "NULL, or '' where the column is NOT NULL",
    },
  },
} as const satisfies OptionGroup;
