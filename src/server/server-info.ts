import { CsExportError } from "../base/errors.js";
import type { ServerRelease } from "../schema/dialect.js";
import type { Session } from "./session.js";

export interface ServerInfo extends ServerRelease {
  /** The storage engines that can be used. */
  engines: string[];
  defaultEngine: string;
  localInfile: boolean;
  maxPacketBytes: number;
  hostname: string;
  /** False where the server ignores `SET time_zone`, as SingleStore does, and its own zone is not UTC. */
  isUtc: boolean;
}

const VARIABLES =
  "version version_comment memsql_version default_storage_engine local_infile max_allowed_packet hostname innodb_page_size";

export async function readServerInfo(session: Session): Promise<ServerInfo> {
  const variables = await showVariables(session, VARIABLES.split(" "));
  const engines = (await session.query<{ Engine: string; Support: string }>("SHOW ENGINES"))
    .filter(({ Support }) => Support === "YES" || Support === "DEFAULT")
    .map(({ Engine }) => Engine);
  return {
    ...identify(variables),
    columnStoreVersion: engines.some((engine) => /^columnstore$/i.test(engine))
      ? await columnStoreVersion(session)
      : undefined,
    engines,
    defaultEngine: variables.get("default_storage_engine") ?? "InnoDB",
    localInfile: !/^(off|0)$/i.test(variables.get("local_infile") ?? "on"),
    maxPacketBytes: Number(variables.get("max_allowed_packet")),
    hostname: variables.get("hostname") ?? "",
    pageBytes: Number(variables.get("innodb_page_size")) || undefined,
    isUtc: await isUtc(session),
  };
}

/** Winter and summer are asked, for a zone that is UTC half of the year. */
export async function isUtc(session: Session): Promise<boolean> {
  const days = ["2021-01-01", "2021-07-01"];
  const [row = {}] = await session.query(
    `SELECT ${days.map((day, index) => `UNIX_TIMESTAMP('${day} 00:00:00') AS d${index}`).join(", ")}`,
  );
  return days.every((day, index) => Number(row[`d${index}`]) === Date.parse(day) / 1000);
}

/** For a TIMESTAMP column on a server that is not `isUtc`. */
export function timeZoneError(column: string): CsExportError {
  return new CsExportError(
    "ENGINE_UNSUPPORTED",
    `the server ignores SET time_zone and is not in UTC, so the TIMESTAMP column ${column} would shift`,
    {
      hint: "Run the server in UTC, make the column DATETIME, or leave it out.",
    },
  );
}

export function identify(variables: ReadonlyMap<string, string>): ServerRelease {
  const singleStore = variables.get("memsql_version");
  if (singleStore !== undefined) return { product: "SingleStore", version: singleStore };
  const version = variables.get("version") ?? "";
  const isMariaDb = /mariadb/i.test(`${version} ${variables.get("version_comment")}`);
  return { product: isMariaDb ? "MariaDB" : "MySQL", version: /^[\d.]*/.exec(version)![0] };
}

/** A release too old to give its version is taken for the oldest. */
async function columnStoreVersion(session: Session): Promise<string> {
  return (await showAsMap(session, "SHOW STATUS LIKE 'columnstore_version'")).get("columnstore_version") ?? "1.0";
}

export function showVariables(session: Session, names: readonly string[]): Promise<Map<string, string>> {
  return showAsMap(session, `SHOW VARIABLES WHERE Variable_name IN (${names.map((name) => `'${name}'`).join(", ")})`);
}

async function showAsMap(session: Session, sql: string): Promise<Map<string, string>> {
  const rows = await session.query<{ Variable_name: string; Value: string }>(sql);
  return new Map(rows.map(({ Variable_name, Value }) => [Variable_name.toLowerCase(), Value]));
}
