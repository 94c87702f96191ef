import { CsExportError } from "../base/errors.js";
import { warn } from "../base/warnings.js";
import { isRecordOf, parseRecord } from "../schema/name-record.js";
import { conventionalName, LONGEST_NAME, survivesConversion, withSuffix } from "../schema/name-convention.js";
import { type NamingOptions, newTableName } from "../schema/new-names.js";
import { quoteText } from "../schema/sql-text.js";
import type { Session } from "./session.js";

/** What a name means on the server, or would if it were created. */
export interface Resolved {
  name: string;
  exists: boolean;
  /** For the record of one that does not exist yet, where it needs one. */
  sourceName?: string;
}

export interface LookupOptions extends NamingOptions {
  engine?: string;
}

/** The tables of one database, or the server's databases. */
interface Namespace {
  kind: "table" | "database";
  /** Selects `name` and `comment`, and ends in the name's column, ready for a comparison. */
  select: string;
}

const MOST_SUFFIXES = 999;
const SUFFIX_ROOM = `_${MOST_SUFFIXES}`.length;

export async function resolveTable(
  session: Session,
  database: string,
  wanted: string,
  options: LookupOptions,
): Promise<Resolved> {
  const select = `SELECT table_name AS name, table_comment AS comment FROM information_schema.tables
    WHERE table_schema = ${quoteText(database)} AND table_name`;
  const found = await resolve(session, { kind: "table", select }, wanted, options);
  return found.exists || found.name === wanted ? found : { ...found, sourceName: wanted };
}

/** Only MariaDB 10.5 and later give a database a comment. Elsewhere, a name that needs a record is kept as it is. */
export async function resolveDatabase(session: Session, wanted: string, options: LookupOptions): Promise<Resolved> {
  const needsRecord = wanted !== conventionalName(wanted) && !survivesConversion(wanted);
  const comment = wanted !== conventionalName(wanted) && session.isMariaDbSince("10.5") ? "schema_comment" : "NULL";
  const select = `SELECT schema_name AS name, ${comment} AS comment FROM information_schema.schemata WHERE schema_name`;
  const found = await resolve(session, { kind: "database", select }, wanted, options);
  if (found.exists || found.name === wanted) return found;
  if (comment !== "NULL")
    return needsRecord || found.name !== conventionalName(wanted) ? { ...found, sourceName: wanted } : found;
  return needsRecord ? { name: newTableName(wanted, { names: "keep" }), exists: false } : found;
}

/**
 * Its own name comes first, then a record among the names that `wanted` could have been given, then the converted
 * name if that has no record. A copy or a renamed table carries the record along, and so is not looked at.
 */
async function resolve(
  session: Session,
  { kind, select }: Namespace,
  wanted: string,
  options: LookupOptions,
): Promise<Resolved> {
  const ignoresCase = async (): Promise<boolean> => (await session.value("SELECT @@lower_case_table_names")) !== "0";
  // The catalogue's character set has nothing above U+FFFF, and comparing with such text is an error.
  const own = /[\u{10000}-\u{10ffff}]/u.test(wanted) ? null : await session.value(`${select} = ${quoteText(wanted)}`);
  if (own === wanted || (own?.toLowerCase() === wanted.toLowerCase() && (await ignoresCase())))
    return { name: own, exists: true };
  const base = conventionalName(wanted);
  if (base === wanted) return { name: wanted, exists: false };

  const prefix = base.slice(0, LONGEST_NAME - SUFFIX_ROOM).replaceAll("_", "\\_");
  const rows = await session.query<{ name: string; comment: string | null }>(
    `${select} LIKE ${quoteText(`${prefix}%`)}`,
  );
  const foldsCase = rows.length > 0 && (await ignoresCase());
  const fold = (name: string): string => (foldsCase ? name.toLowerCase() : name);
  const present = new Map(rows.map(({ name, comment }) => [fold(name), { name, record: parseRecord(comment) }]));
  const names = Array.from({ length: MOST_SUFFIXES }, (_, index) => (index === 0 ? base : withSuffix(base, index + 1)));
  const relatives = names.flatMap((name) => present.get(fold(name)) ?? []);
  const recorded = relatives.find(
    ({ record }) =>
      record &&
      isRecordOf({ ...record, name: record.name && fold(record.name) }, record.digest ? wanted : fold(wanted)),
  );
  if (recorded) return { name: recorded.name, exists: true };
  const unreadable = relatives.find(({ record }) => record?.laterVersion !== undefined);
  if (unreadable) {
    throw new CsExportError(
      "ENGINE_UNSUPPORTED",
      `${kind} ${unreadable.name} may be ${wanted}, but a later release recorded its name`,
      {
        hint: `Upgrade cs-export, or give the ${kind}'s real name.`,
      },
    );
  }
  const newName = newTableName(wanted, options, kind === "table" ? (options.engine ?? "ColumnStore") : undefined);
  if (newName !== base) return { name: newName, exists: false };
  const unrecorded = present.get(fold(base));
  if (unrecorded && !unrecorded.record) {
    if (kind === "table" || !survivesConversion(wanted)) warnConverted(kind, wanted, unrecorded.name, options);
    return { name: unrecorded.name, exists: true };
  }
  const free = names.find((name) => !present.has(fold(name)));
  if (free) return { name: free, exists: false };
  throw new CsExportError("TABLE_EXISTS", `${MOST_SUFFIXES} names convert to ${base} already`, {
    hint: "Use --names keep.",
  });
}

function warnConverted(kind: Namespace["kind"], wanted: string, name: string, options: LookupOptions): void {
  const flag = `--${kind === "table" ? "table" : "db"} ${name}`;
  warn(
    options,
    "TABLE_NAME_CONVERTED",
    `${wanted} is taken to mean the ${kind} ${name}, which has no record of its source name`,
    {
      flag,
      hint: `Other names convert to ${name} too. To confirm, use ${flag}.`,
    },
  );
}
