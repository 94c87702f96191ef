import { recordOf, recordText } from "./name-record.js";

const LONGEST_TABLE_COMMENT = 2048;
const TOKEN = /'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"|`[^`]*`|\w+/gs;
/** These read a table's comment as the address of a remote table. */
const PARSES_COMMENT = /^(spider|federated|connect)$/i;

export function statesCharset(tableOptions: string): boolean {
  return (tableOptions.match(TOKEN) ?? []).some((token) => /^(charset|character|collate)$/i.test(token));
}

/** The user's table options with the record of `sourceName` in their COMMENT, which is added if they have none. */
export function withNameRecord(
  tableOptions: string,
  sourceName: string | undefined,
  engine: string | undefined,
): string {
  if (sourceName === undefined || PARSES_COMMENT.test(engine ?? "")) return tableOptions;
  const comment = findComment(tableOptions);
  const record = recordText(recordOf(sourceName, LONGEST_TABLE_COMMENT - (comment?.[0].length ?? 0)));
  if (!comment) return `COMMENT='${record}' ${tableOptions}`.trimEnd();
  // In front, as ColumnStore reads a setting to the comment's end.
  const inside = comment.index + 1;
  return `${tableOptions.slice(0, inside)}${record} ${tableOptions.slice(inside)}`;
}

/** The text of the table's own COMMENT, of which the last counts; not that of a partition. */
function findComment(tableOptions: string): RegExpExecArray | undefined {
  const tokens = [...tableOptions.matchAll(TOKEN)];
  const end = tokens.findIndex(([token]) => /^partition$/i.test(token));
  return tokens
    .slice(0, end < 0 ? undefined : end)
    .filter(([token], index) => /^['"]/.test(token) && /^comment$/i.test(tokens[index - 1]?.[0] ?? ""))
    .at(-1);
}
