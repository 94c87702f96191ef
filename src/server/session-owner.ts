import { createHash, randomBytes } from "node:crypto";
import type { Connection } from "mariadb";
import { openConnection } from "./connect.js";
import { hangUp } from "./driver.js";
import { lockName } from "./lock-name.js";
import type { Settings } from "./settings.js";

/** Who a session is. It holds a named lock, so others on the same server can tell whether it lives, and its id. */
export interface Owner {
  /** 16 hex digits, which start with `node`. */
  token: string;
  /** Tells this server from the others of its cluster, and from its replicas. */
  node: string;
  /** The kind of cluster in which several nodes take writes. */
  cluster: "Galera" | "Group Replication" | "SingleStore" | undefined;
  /** False where the server refuses named locks. */
  holdsLock: boolean;
}

const NODE_DIGITS = 6;
const VARIABLES = [
  "server_id",
  "hostname",
  "port",
  "wsrep_on",
  "group_replication_single_primary_mode",
  "memsql_version",
];
/** A balancer may send each new connection elsewhere. */
const KILL_ATTEMPTS = 8;

export async function claimOwner(connection: Connection): Promise<Owner> {
  const rows = await connection.query<{ Variable_name: string; Value: string }[]>(
    `SHOW VARIABLES WHERE Variable_name IN (${VARIABLES.map((name) => `'${name}'`).join(", ")})`,
  );
  const variables = new Map(rows.map(({ Variable_name, Value }) => [Variable_name, Value]));
  const cluster = clusterOf(variables);
  // A cluster's nodes may share a server_id. Outside one, the host's name is left out, as a container's changes.
  const identity = (cluster ? ["server_id", "hostname", "port"] : ["server_id"]).map((name) => variables.get(name));
  const node = createHash("sha1").update(JSON.stringify(identity)).digest("hex").slice(0, NODE_DIGITS);
  const token = node + randomBytes(8).toString("hex").slice(NODE_DIGITS);
  const holdsLock = await firstValue(connection, `SELECT GET_LOCK('${lockName("owner", token)}', 0)`).then(
    (value) => value === "1",
    () => false,
  );
  return { token, node, cluster, holdsLock };
}

/** The id of the connection that owns the token on this server, or null. */
export function ownerIdSql(token: string): string {
  return `SELECT IS_USED_LOCK('${lockName("owner", token)}')`;
}

/** Stops the owner's statement, on a connection that is proved to reach its server. Returns whether one did. */
export async function killQueryOf(settings: Settings, { token, holdsLock }: Owner): Promise<boolean> {
  for (let attempt = 0; holdsLock && attempt < KILL_ATTEMPTS; attempt++) {
    const connection = await openConnection(settings);
    try {
      const id = await firstValue(connection, ownerIdSql(token));
      if (id === null) continue;
      await connection.query(`KILL QUERY ${Number(id)}`);
      return true;
    } finally {
      await connection.end().catch(() => hangUp(connection));
    }
  }
  return false;
}

function clusterOf(variables: ReadonlyMap<string, string>): Owner["cluster"] {
  if (variables.get("wsrep_on") === "ON") return "Galera";
  if (variables.get("group_replication_single_primary_mode") === "OFF") return "Group Replication";
  return variables.has("memsql_version") ? "SingleStore" : undefined;
}

async function firstValue(connection: Connection, sql: string): Promise<string | null> {
  const [row] = await connection.query<(string | null)[][]>({
    sql,
    rowsAsArray: true,
    typeCast: (field) => field.string(),
  });
  return row?.[0] ?? null;
}
