import { shorten } from "../../base/errors.js";
import type { Guess } from "../../base/notices.js";
import { nullFlag } from "../../values/hints.js";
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
): Map<Column, Guess> {
  const names = columns.map(({ label }) => label);
  const stated = new Set(matchNames(Object.keys(types), names));
  const byText = new Map<string, Column[]>();
  columns.forEach((column, index) => {
    const text = column.content.kind === "text" ? column.content.doubt?.placeholder : undefined;
    if (text === undefined || stated.has(index) || keepText?.includes(text)) return;
    if (!byText.get(text)?.push(column)) byText.set(text, [column]);
  });
  const guesses = new Map<Column, Guess>();
  for (const [text, group] of byText) {
    const { label, content } = group[0]!;
    const others = shorten(
      group
        .slice(1)
        .map((column) => column.label)
        .join(", "),
    );
    const flag = nullFlag(text)!;
    const guess: Guess = {
      ...placeOf(label, content.witness),
      code: "GUESSED_TYPE",
      chosen: `the column stays text${others && ` (like ${others})`}`,
      evidence: content.why,
      alternatives: [{ reading: "NULL in every column", flag }],
      flag: flag.replace("--null", "--keep-text"),
      options: { keepText: [text] },
    };
    for (const column of group) guesses.set(column, guess);
  }
  return guesses;
}
