import { type OptionGroup, READING_COMMANDS } from "./declaration.js";
import { oneOf, text, toggle, wholeNumber } from "./value-types.js";

/** How bytes are split into rows and cells. */
export const PARSING = {
  heading: "Input (detected unless given)",
  commands: READING_COMMANDS,
  options: {
    format: { type: oneOf("csv", "tsv", "json", "jsonl", "parquet"), argument: "format", help: "the file format" },
    encoding: { type: text, argument: "name", help: "such as utf-8, windows-1252, utf-16le, shift_jis" },
    delimiter: { type: text, argument: "text", help: "the field delimiter; \\t for a tab" },
    quote: { type: text, argument: "char", help: "the quote character; '' for none" },
    escape: { type: text, argument: "char", help: "the escape character of a dump", defaultHelp: "none" },
    header: { type: toggle, help: "the first row has the column names", negation: "the first row is data" },
    skipRows: { type: wholeNumber(0), argument: "n", help: "skip this many lines at the top" },
    skipFooter: { type: wholeNumber(0), argument: "n", help: "skip this many lines at the end" },
    padRows: { type: toggle, help: "fill short rows with NULL" },
    jsonPath: { type: text, argument: "key.key", help: "the records are under this key" },
    flatten: { type: toggle, help: "make columns of nested JSON objects" },
  },
} as const satisfies OptionGroup;
