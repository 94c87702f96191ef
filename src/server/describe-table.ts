import { CsExportError, hasCode } from "../base/errors.js";
import { parseRecord } from "../schema/name-record.js";
import { displayTable, quoteName, quoteTable, quoteText } from "../schema/sql-text.js";
import {
  type Index,
  isBeforeInsert,
  type Table,
  type TableColumn,
  type TableName,
  type Trigger,
} from "../schema/table.js";
import { parseColumnType } from "../values/column-type.js";
import { withTrueMembers } from "./enum-members.js";
import { seesAllTriggers } from "./rights.js";
import type { Session } from "./session.js";

interface ColumnRow {
  name: string;
  type: string;
  nullable: string;
  fallback: string | null;
  charset: string | null;
  collation_name: string | null;
  extra: string | null;
  comment: string | null;
}

interface IndexRow {
  name: string;
  repeats: string;
  kind: string;
  part: string | null;
  prefix: string | null;
  direction: string | null;
}

/** The table as the server has it, as far as the account can see. */
export async function describeTable(session: Session, name: TableName): Promise<Table> {
  const where = `table_schema = ${quoteText(name.database)} AND table_name = ${quoteText(name.table)}`;
  const [status] = await session.query<{
    engine: string | null;
    transactions: string | null;
    kind: string;
    comment: string | null;
  }>(
    `SELECT t.engine AS engine, e.transactions AS transactions, t.table_type AS kind, t.table_comment AS comment
     FROM information_schema.tables t LEFT JOIN information_schema.engines e ON e.engine = t.engine WHERE ${where}`,
  );
  if (!status) throw new CsExportError("TABLE_NOT_FOUND", `table ${displayTable(name)} does not exist`);
  // First, so that a change between the queries shows as a difference from this text.
  const definition = status.engine === null ? undefined : await readDefinition(session, name);
  const columns = await session.query<ColumnRow>(
    `SELECT column_name AS name, column_type AS type, is_nullable AS nullable, column_default AS fallback,
       character_set_name AS charset, collation_name AS collation_name, extra AS extra, column_comment AS comment
     FROM information_schema.columns WHERE ${where} ORDER BY ordinal_position`,
  );
  const jsonColumns = namesIn(definition, /CHECK \(json_valid\(`((?:[^`]|``)+)`\)\)/g);
  const rowEnd = namesIn(definition, /^ {2}PERIOD FOR SYSTEM_TIME \(`(?:[^`]|``)+`, `((?:[^`]|``)+)`\)/gm)[0];
  const ignored = namesIn(definition, /^ {2}KEY `((?:[^`]|``)+)` .*\).* (IGNORED|INVISIBLE \*\/),?$/gm);
  const indexes = (await readIndexes(session, where, rowEnd)).filter((index) => !ignored.includes(index.name));
  const triggers = definition === undefined ? undefined : await readTriggers(session, name);
  const assigned = assignedColumns(triggers ?? []);
  const described: TableColumn[] = [];
  for (const row of columns) {
    const column = toColumn(row, row.type === "longtext" && jsonColumns.includes(row.name));
    if (assigned.has(row.name.toLowerCase())) column.filledByTrigger = true;
    described.push(await withTrueMembers(session, name, column));
  }
  const uniques = indexes.filter(({ unique }) => unique);
  return {
    name,
    record: parseRecord(status.comment),
    engine: status.engine ?? undefined,
    transactional: status.transactions === "YES",
    versioned: status.kind === "SYSTEM VERSIONED",
    columns: described,
    primaryKey: (uniques.find((index) => index.name === "PRIMARY")?.parts ?? []).map(({ column }) => column),
    uniqueKeys: uniques.map(({ parts }) =>
      parts.map(({ column, prefix }) => (prefix ? `${column}(${prefix})` : column)),
    ),
    indexes,
    triggers,
    referencesItself: definition === undefined ? undefined : referencesItself(definition, name),
    definition,
  };
}

export async function showCreateTable(session: Session, name: TableName): Promise<string> {
  const [row] = await session.query(`SHOW CREATE TABLE ${quoteTable(name)}`);
  return row?.["Create Table"] ?? row?.["Create View"] ?? "";
}

/** See `Table.definition`. */
export async function readDefinition(session: Session, name: TableName): Promise<string | undefined> {
  try {
    const statement = await showCreateTable(session, name);
    return statement.slice(statement.indexOf("(\n")).replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/m, "$1");
  } catch (error) {
    if (hasCode(error, "ACCESS_DENIED")) return undefined;
    throw error;
  }
}

/** MariaDB's JSON type is LONGTEXT with a CHECK, which like a period only the definition shows to every account. */
function namesIn(definition: string | undefined, pattern: RegExp): string[] {
  return Array.from(definition?.matchAll(pattern) ?? [], ([, name = ""]) => name.replaceAll("``", "`"));
}

function referencesItself(definition: string, { table }: TableName): boolean {
  return definition.toLowerCase().includes(` references ${quoteName(table).toLowerCase()} (`);
}

function toColumn(row: ColumnRow, isJson: boolean): TableColumn {
  const extra = row.extra ?? "";
  return {
    name: row.name,
    record: parseRecord(row.comment),
    sqlType: row.type,
    type: isJson ? { kind: "json" } : parseColumnType(row.type),
    nullable: row.nullable === "YES",
    defaultSql: row.fallback === null || row.fallback === "NULL" ? undefined : row.fallback,
    charset: row.charset ?? undefined,
    collation: row.collation_name ?? undefined,
    autoIncrement: /auto_increment/i.test(extra),
    generated: /(virtual|stored|persistent) generated|^computed/i.test(extra),
    invisible: /\binvisible\b/i.test(extra),
  };
}

/** The server adds a versioned table's `rowEnd` to each unique key; among the current rows it has one value. */
async function readIndexes(session: Session, where: string, rowEnd: string | undefined): Promise<Index[]> {
  const rows = await session.query<IndexRow>(
    `SELECT index_name AS name, non_unique AS repeats, index_type AS kind, column_name AS part, sub_part AS prefix,
       collation AS direction FROM information_schema.statistics WHERE ${where} ORDER BY index_name, seq_in_index`,
  );
  const indexes = new Map<string, Index>();
  for (const { name, repeats, kind, part, prefix, direction } of rows) {
    const index = indexes.get(name) ?? { name, unique: repeats === "0", kind, parts: [] };
    indexes.set(name, index);
    if (index.unique && part === rowEnd) continue;
    index.parts.push({
      column: part ?? "",
      prefix: prefix ? Number(prefix) : undefined,
      descending: direction === "D",
    });
  }
  return [...indexes.values()];
}

async function readTriggers(session: Session, name: TableName): Promise<Trigger[] | undefined> {
  const triggers = await session.query<Trigger>(
    `SELECT trigger_name AS name, action_timing AS timing, event_manipulation AS event,
       action_statement AS body FROM information_schema.triggers
     WHERE event_object_schema = ${quoteText(name.database)} AND event_object_table = ${quoteText(name.table)}
     ORDER BY trigger_name`,
  );
  return triggers.length > 0 || (await seesAllTriggers(session, name)) ? [...triggers] : undefined;
}

/** The columns, in lower case, that a BEFORE INSERT trigger is seen to set. */
function assignedColumns(triggers: readonly Trigger[]): Set<string> {
  const assignment = /(?:\bSET|,)\s*`?NEW`?\.(?:`([^`]+)`|([\p{L}\p{N}_$]+))\s*:?=/giu;
  const bodies = triggers.filter(isBeforeInsert).map(({ body }) => body ?? "");
  return new Set(
    Array.from(bodies.join("\n").matchAll(assignment), ([, quoted, bare]) => (quoted ?? bare!).toLowerCase()),
  );
}
