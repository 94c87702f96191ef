import { CsExportError } from "../base/errors.js";
import { quoteName, quoteTable, quoteText } from "../schema/sql-text.js";
import type { TableColumn, TableName } from "../schema/table.js";
import { showCreateTable } from "./describe-table.js";
import type { Session } from "./session.js";

const TEXT_DEFAULT = / DEFAULT '(?:[^'\\]|''|\\.)*'/;

/** SHOW CREATE TABLE, with the true defaults of `columns`: it shows `?` for a character above U+FFFF. */
export async function exactDefinition(
  session: Session,
  table: TableName,
  columns: readonly TableColumn[],
): Promise<string> {
  let definition = await showCreateTable(session, table);
  for (const column of columns.filter(({ charset, defaultSql }) => charset === "utf8mb4" && defaultSql !== undefined)) {
    const line = columnLine(definition, column);
    if (!TEXT_DEFAULT.exec(line)?.[0].includes("?")) continue;
    const value = await session.value(
      `SELECT DEFAULT(t.${quoteName(column.name)}) FROM (SELECT 1) AS one LEFT JOIN ${quoteTable(table)} AS t ON 0`,
    );
    if (value === null) {
      throw new CsExportError("ENGINE_UNSUPPORTED", `--evolve cannot read the exact default of ${column.name}`, {
        hint: "Widen the column with ALTER TABLE.",
      });
    }
    const exact = line.replace(TEXT_DEFAULT, () => ` DEFAULT ${quoteText(value)}`);
    definition = definition.replace(`\n  ${line}`, () => `\n  ${exact}`);
  }
  return definition;
}

/** The column as the server defines it, with its default, comment and character set. */
export function columnLine(definition: string, { name }: TableColumn): string {
  const line = definition.split("\n").find((candidate) => candidate.startsWith(`  ${quoteName(name)} `));
  if (!line)
    throw new CsExportError("ENGINE_UNSUPPORTED", `--evolve cannot widen ${name}: it is not a column of a base table`);
  return line.slice(2).replace(/,$/, "");
}

export function retyped(line: string, { name }: TableColumn, sqlType: string): string {
  const attributes = line.slice(quoteName(name).length + 1).replace(/^\w+(\([\d,]+\))?( unsigned)?( zerofill)?/, "");
  const fraction = /\(\d\)$/.exec(sqlType)?.[0] ?? "()";
  return `${quoteName(name)} ${sqlType}${attributes.replace(/(DEFAULT|UPDATE) current_timestamp(\(\d?\))?/gi, `$1 current_timestamp${fraction}`)}`;
}
