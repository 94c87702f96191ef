import type { ServerRelease } from "../schema/dialect.js";
import type { Session } from "./session.js";

export interface ServerInfo extends ServerRelease {
  /** The storage engines that can be used. */
  engines: string[];
  defaultEngine: string;
  localInfile: boolean;
  maxPacketBytes: number;
  hostname: string;
}

const VARIABLES =
  "version version_comment memsql_version default_storage_engine local_infile max_allowed_packet hostname";

export async function readServerInfo(session: Session): Promise<ServerInfo> {
  const names = VARIABLES.split(" ").map((name) => `'${name}'`);
  const variables = await showAsMap(session, `SHOW VARIABLES WHERE Variable_name IN (${names.join(", ")})`);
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
  };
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

async function showAsMap(session: Session, sql: string): Promise<Map<string, string>> {
  const rows = await session.query<{ Variable_name: string; Value: string }>(sql);
  return new Map(rows.map(({ Variable_name, Value }) => [Variable_name.toLowerCase(), Value]));
}
