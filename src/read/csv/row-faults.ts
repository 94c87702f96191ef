import type { RowFault } from "../../frame/frame.js";
import type { Dialect } from "./dialect.js";
import { escapeHint } from "./escapes.js";

export function strayQuote(record: Buffer, dialect: Dialect): RowFault {
  return {
    reason: "a quoted field has text after its closing quote: a quote was left open, or one inside is not doubled",
    hint: escapeHint(record, dialect) ?? "If quotes are plain text in this file, use --quote ''.",
  };
}

export function invalidBytes(encoding: string, { delimiter, escape }: Dialect): RowFault {
  const dump = delimiter === "\t" && !escape ? " For a dump with binary columns, use --dialect mysql." : "";
  return {
    reason: `has bytes that are not valid ${encoding.toUpperCase()}`,
    hint: `If the file has another encoding, state it with --encoding.${dump}`,
  };
}

export function wrongCount(count: number, width: number): string {
  return `has ${count} field${count === 1 ? "" : "s"}, expected ${width}`;
}

/** `isNameShort`: most rows have one field more than the header. */
export function wrongWidth(
  record: Buffer,
  count: number,
  { width, dialect, isNameShort }: { width: number; dialect: Dialect; isNameShort: boolean },
): RowFault {
  const [comment] = /^(#|\/\/|--(?= ))/.exec(record.toString("latin1", 0, 3)) ?? [];
  const reason = dialect.widths && count > width ? "has text beyond the last of --widths" : wrongCount(count, width);
  if (comment && !dialect.comment) return { reason, hint: `To skip comment lines, use --comment='${comment}'.` };
  let advice = "Use --pad-rows to fill short rows with NULL, or --skip-footer N for notes under the table.";
  if (count > width && dialect.widths) advice = "Add a width for it; --exclude drops a column.";
  else if (count > width && isNameShort)
    advice = "If each row starts with a row name, as R writes it, use --dialect r.";
  else if (count > width && !dialect.quote) advice = "Check --delimiter, --quote and --dialect.";
  else if (count > width)
    advice = "Put quotes round values that hold the delimiter, or check --delimiter and --skip-rows.";
  return { reason, hint: escapeHint(record, dialect) ?? advice };
}
