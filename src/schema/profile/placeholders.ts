import { shorten } from "../../base/errors.js";
import { groupBy } from "../../base/group-by.js";
import type { Guess } from "../../base/notices.js";
import { isPlaceholder, textFlag } from "../../values/hints.js";
import { matchNames } from "../names.js";
import type { ValueOptions } from "../value-options.js";
import type { Content } from "./content.js";
import { placeOf } from "./witness.js";

interface Column {
  label: string;
  content: Content;
}

/** For each column that a text such as `-` keeps from being numbers or dates, the one guess about that text. */
export function placeholderGuesses(
  columns: readonly Column[],
  { types = {}, keepText }: ValueOptions,
): Map<Column, Guess | "confirmed"> {
  const names = columns.map(({ label }) => label);
  const stated = new Set(matchNames(Object.keys(types), names));
  const strayOf = ({ content }: Column): string | undefined =>
    content.kind === "text" ? content.doubt?.stray : undefined;
  const doubtful = columns.filter((column, index) => strayOf(column) !== undefined && !stated.has(index));
  const byText = groupBy(doubtful, (column) => strayOf(column)!);
  const guesses = new Map<Column, Guess | "confirmed">();
  for (const [text, group] of byText) {
    // Any text that several columns share, such as `<=5`, stands in for a value.
    const isConfirmed = keepText?.includes(text) ?? false;
    if (group.length === 1 && !isPlaceholder(text) && !isConfirmed) continue;
    const { label, content } = group[0]!;
    const others = shorten(
      group
        .slice(1)
        .map((column) => column.label)
        .join(", "),
    );
    const flag = textFlag("--null", text);
    const guess: Guess = {
      ...placeOf(label, content.witness),
      code: "GUESSED_TYPE",
      chosen: `the column stays text${others && ` (like ${others})`}`,
      evidence: content.why,
      alternatives: [{ reading: "NULL in every column", flag }],
      flag: textFlag("--keep-text", text),
      options: { keepText: [text] },
    };
    for (const column of group) guesses.set(column, isConfirmed ? "confirmed" : guess);
  }
  return guesses;
}
