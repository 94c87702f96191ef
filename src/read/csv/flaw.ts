/** What sets a record apart from a row, as bits. */
export const Flaw = {
  /** A field past the tokenizer's width is not empty. */
  Overflow: 1,
  /** Text follows a closing quote, so that the field's end is unknown. */
  StrayQuote: 2,
  /** The line is a comment. */
  Comment: 4,
} as const;
