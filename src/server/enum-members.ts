import { hasCode } from "../base/errors.js";
import { quoteName, quoteTable, quoteText } from "../schema/sql-text.js";
import type { TableColumn, TableName } from "../schema/table.js";
import type { Session } from "./session.js";

const SCRATCH_TABLE = "cs_export_members";

/** The catalogue shows `?` for a character above U+FFFF. The true members are read from a value of the column's type. */
export async function withTrueMembers(session: Session, table: TableName, column: TableColumn): Promise<TableColumn> {
  const { type, charset } = column;
  if ((type.kind !== "enum" && type.kind !== "set") || !/^(utf8mb4|utf16|utf32|gb18030)/.test(charset ?? ""))
    return column;
  const doubtful = [...type.members.keys()].filter((index) => type.members[index]!.includes("?"));
  if (doubtful.length === 0) return column;
  const numbers = doubtful.map((index) => String(type.kind === "enum" ? index + 1 : 1n << BigInt(index)));
  for (const read of [readByVariable, readByTable]) {
    try {
      const found = await read(session, table, quoteName(column.name), numbers);
      const byIndex = new Map(doubtful.map((index, position) => [index, found[position]!]));
      const members = type.members.map((member, index) => byIndex.get(index) ?? member);
      return { ...column, type: { ...type, members }, sqlType: `${type.kind}(${members.map(quoteText).join(",")})` };
    } catch (error) {
      if (!hasCode(error, "SERVER_ERROR", "ACCESS_DENIED")) throw error;
    }
  }
  return column;
}

/** MariaDB's way, which needs no privilege. */
async function readByVariable(
  session: Session,
  table: TableName,
  column: string,
  numbers: string[],
): Promise<string[]> {
  const steps = numbers.map(
    (number) =>
      `SET chosen = ${number}; SET @cs_export_members = CONCAT(@cs_export_members, HEX(CONVERT(chosen USING utf8mb4)), ',');`,
  );
  await session.run(
    `BEGIN NOT ATOMIC DECLARE chosen TYPE OF ${quoteTable(table)}.${column}; SET @cs_export_members = ''; ${steps.join(" ")} END`,
  );
  const hex = (await session.value("SELECT @cs_export_members")) ?? "";
  return hex.split(",").map((member) => Buffer.from(member, "hex").toString());
}

async function readByTable(session: Session, table: TableName, column: string, numbers: string[]): Promise<string[]> {
  const scratch = quoteTable({ ...table, table: SCRATCH_TABLE });
  await session.run(`CREATE TEMPORARY TABLE ${scratch} SELECT ${column} AS chosen FROM ${quoteTable(table)} WHERE 0`);
  try {
    await session.run(`INSERT INTO ${scratch} VALUES ${numbers.map((number) => `(${number})`).join(", ")}`);
    const rows = await session.query<{ chosen: string }>(
      `SELECT chosen FROM ${scratch} ORDER BY CAST(chosen AS UNSIGNED)`,
    );
    return rows.map(({ chosen }) => chosen);
  } finally {
    await session.attempt(`DROP TEMPORARY TABLE ${scratch}`);
  }
}
