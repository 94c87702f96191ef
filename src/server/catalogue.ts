import { CsExportError } from "../base/errors.js";
import { conventionalName } from "../schema/names.js";
import { displayTable, quoteTable, quoteText } from "../schema/sql-text.js";
import type { Table, TableName } from "../schema/table.js";
import { describeTable } from "./describe-table.js";
import type { Session } from "./session.js";

export { describeTable, showCreateTable } from "./describe-table.js";

export interface Lookup {
  name: TableName;
  databaseExists: boolean;
  tableExists: boolean;
}

/** A database or table that exists keeps its own name; one that does not gets the conventional one. */
export async function lookUpTable(session: Session, wanted: TableName): Promise<Lookup> {
  const database = await findDatabase(session, wanted.database);
  const table =
    database === undefined
      ? undefined
      : await findName(
          session,
          wanted.table,
          `SELECT table_name FROM information_schema.tables WHERE table_schema = ${quoteText(database)} AND table_name`,
        );
  return {
    name: { database: database ?? conventionalName(wanted.database), table: table ?? conventionalName(wanted.table) },
    databaseExists: database !== undefined,
    tableExists: table !== undefined,
  };
}

export async function findDatabase(session: Session, wanted: string): Promise<string | undefined> {
  return findName(session, wanted, "SELECT schema_name FROM information_schema.schemata WHERE schema_name");
}

/** The table of that name, or TABLE_NOT_FOUND. */
export async function requireTable(session: Session, wanted: TableName): Promise<Table> {
  const { name, tableExists } = await lookUpTable(session, wanted);
  if (tableExists) return describeTable(session, name);
  throw new CsExportError(
    "TABLE_NOT_FOUND",
    `table ${displayTable(wanted)} does not exist, or this account cannot see it`,
  );
}

export async function countRows(session: Session, name: TableName): Promise<number> {
  return Number(await session.value(`SELECT COUNT(*) FROM ${quoteTable(name)}`));
}

async function findName(session: Session, wanted: string, select: string): Promise<string | undefined> {
  for (const candidate of new Set([wanted, conventionalName(wanted)])) {
    // The catalogue's character set has nothing above U+FFFF, and comparing with such text is an error.
    if (/[\u{10000}-\u{10ffff}]/u.test(candidate)) continue;
    const found = await session.value(`${select} = ${quoteText(candidate)}`);
    if (found === candidate) return found;
    if (found !== null && (await session.value("SELECT @@lower_case_table_names")) !== "0") return found;
  }
  return undefined;
}
