import { CsExportError, hasCode } from "../base/errors.js";
import { conventionalName } from "../schema/names.js";
import { displayTable, quoteTable, quoteText } from "../schema/sql-text.js";
import type { Table, TableColumn, TableName } from "../schema/table.js";
import { parseColumnType } from "../values/column-type.js";
import type { Session } from "./session.js";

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

export async function describeTable(session: Session, name: TableName): Promise<Table> {
  const where = `table_schema = ${quoteText(name.database)} AND table_name = ${quoteText(name.table)}`;
  const [status] = await session.query<{ engine: string | null; transactions: string | null }>(
    `SELECT t.engine AS engine, e.transactions AS transactions FROM information_schema.tables t
     LEFT JOIN information_schema.engines e ON e.engine = t.engine WHERE ${where}`,
  );
  if (!status) throw new CsExportError("TABLE_NOT_FOUND", `table ${displayTable(name)} does not exist`);
  const columns = await session.query<ColumnRow>(
    `SELECT column_name AS name, column_type AS type, is_nullable AS nullable, column_default AS fallback,
       character_set_name AS charset, collation_name AS collation_name, extra AS extra
     FROM information_schema.columns WHERE ${where} ORDER BY ordinal_position`,
  );
  const jsonColumns = columns.some(({ type }) => type === "longtext") ? await columnsCheckedAsJson(session, name) : [];
  const keys = await uniqueKeys(session, where);
  return {
    name,
    engine: status.engine ?? undefined,
    transactional: status.transactions === "YES",
    columns: columns.map((row) => toColumn(row, jsonColumns.includes(row.name))),
    primaryKey: (keys.get("PRIMARY") ?? []).map(({ column }) => column),
    uniqueKeys: [...keys.values()].map((parts) =>
      parts.map(({ column, prefix }) => (prefix ? `${column}(${prefix})` : column)),
    ),
  };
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

interface ColumnRow {
  name: string;
  type: string;
  nullable: string;
  fallback: string | null;
  charset: string | null;
  collation_name: string | null;
  extra: string | null;
}

function toColumn(row: ColumnRow, isJson: boolean): TableColumn {
  return {
    name: row.name,
    sqlType: row.type,
    type: isJson ? { kind: "json" } : parseColumnType(row.type),
    nullable: row.nullable === "YES",
    defaultSql: row.fallback === null || row.fallback === "NULL" ? undefined : row.fallback,
    charset: row.charset ?? undefined,
    collation: row.collation_name ?? undefined,
    autoIncrement: /auto_increment/i.test(row.extra ?? ""),
    generated: /(virtual|stored|persistent) generated|^computed/i.test(row.extra ?? ""),
  };
}

interface KeyPart {
  key: string;
  column: string;
  prefix: string | null;
}

async function uniqueKeys(session: Session, where: string): Promise<Map<string, KeyPart[]>> {
  const parts = await session.query<KeyPart>(
    `SELECT index_name AS \`key\`, column_name AS \`column\`, sub_part AS prefix FROM information_schema.statistics
     WHERE ${where} AND non_unique = 0 ORDER BY index_name, seq_in_index`,
  );
  const keys = new Map<string, KeyPart[]>();
  for (const part of parts) keys.set(part.key, [...(keys.get(part.key) ?? []), part]);
  return keys;
}

export async function showCreateTable(session: Session, name: TableName): Promise<string> {
  const [row] = await session.query(`SHOW CREATE TABLE ${quoteTable(name)}`);
  return row?.["Create Table"] ?? row?.["Create View"] ?? "";
}

/** MariaDB's JSON type is LONGTEXT with a CHECK, which only the table's definition shows to every account. */
async function columnsCheckedAsJson(session: Session, name: TableName): Promise<string[]> {
  try {
    const checks = (await showCreateTable(session, name)).matchAll(/CHECK \(json_valid\(`((?:[^`]|``)+)`\)\)/g);
    return Array.from(checks, ([, column = ""]) => column.replaceAll("``", "`"));
  } catch (error) {
    if (hasCode(error, "ACCESS_DENIED")) return [];
    throw error;
  }
}
