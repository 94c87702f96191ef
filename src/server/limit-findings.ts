import { asCsExportError, hasCode } from "../base/errors.js";
import { quoteTable } from "../schema/sql-text.js";
import { findDatabase } from "./catalogue.js";
import { ONE_NODE_HINT } from "./cluster.js";
import { isReadOnlyRefusal, READ_ONLY_HINT } from "./server-error.js";
import { type ServerInfo, showVariables, timeZoneError } from "./server-info.js";
import type { Session } from "./session.js";
import { workTableName } from "./work-tables.js";

export interface Finding {
  check: string;
  /** `fail`: no load can work. `warn`: some loads are slower or refused. */
  status: "ok" | "warn" | "fail";
  detail: string;
  advice?: string;
}

const READ_ONLY_VARIABLES = [
  "read_only",
  "super_read_only",
  "innodb_read_only",
  "tx_read_only",
  "transaction_read_only",
];
/** Each with the value from which it limits nothing that matters; 0 means no limit. */
const LIMITS = {
  max_binlog_cache_size: 2 ** 40,
  wsrep_max_ws_rows: Infinity,
  wsrep_max_ws_size: 2 ** 30,
  max_statement_time: Infinity,
};

/** What `doctor` says of the settings that stop loads, or some of them. An ordinary server has none. */
export async function limitFindings(
  session: Session,
  server: ServerInfo,
  database: string | undefined,
): Promise<Finding[]> {
  const variables = await showVariables(session, [...READ_ONLY_VARIABLES, "log_bin", ...Object.keys(LIMITS)]);
  const isOn = (name: string): boolean => !/^(off|0|)$/i.test(variables.get(name) ?? "");
  const { cluster } = session.owner;
  const findings: Finding[] = [];
  const readOnly = READ_ONLY_VARIABLES.filter(isOn);
  if (readOnly.length > 0) {
    const isExempt = readOnly.join() === "read_only" && !(await refusesWrites(session, database));
    const detail = `the server is read-only (${readOnly.join(", ")})${isExempt ? ", though this account is exempt" : ""}`;
    findings.push({ check: "writes", status: isExempt ? "warn" : "fail", detail, advice: READ_ONLY_HINT });
  }
  const applies = (name: string): boolean =>
    name.startsWith("wsrep") ? cluster === "Galera" : !name.includes("binlog") || isOn("log_bin");
  const limits = Object.entries(LIMITS)
    .map(([name, harmless]) => ({ name, harmless, value: Number(variables.get(name)) }))
    .filter(({ name, harmless, value }) => applies(name) && value > 0 && value < harmless);
  if (limits.length > 0) {
    const detail = limits.map(({ name, value }) => `${name} = ${value}`).join(", ");
    findings.push({ check: "limits", status: "warn", detail, advice: "Load large files with --chunk-rows." });
  }
  if (cluster)
    findings.push({
      check: "cluster",
      status: "warn",
      detail: `${cluster}: locks hold on one node only`,
      advice: ONE_NODE_HINT,
    });
  if (!server.isUtc) {
    const detail = "the server ignores SET time_zone and is not in UTC, so TIMESTAMP columns are refused";
    findings.push({ check: "time zone", status: "warn", detail, advice: timeZoneError("").hint });
  }
  return findings;
}

/** Which privilege lifts `read_only` differs between releases, so it is tried, on a table that does not exist. */
async function refusesWrites(session: Session, wanted: string | undefined): Promise<boolean> {
  const database = (wanted && (await findDatabase(session, wanted))) ?? "cs_export_probe";
  try {
    await session.run(`DELETE FROM ${quoteTable(await workTableName(session, database))}`);
    return false;
  } catch (error) {
    if (hasCode(error, "ABORTED", "CONNECTION_LOST")) throw error;
    const { errno = 0, reason } = asCsExportError(error);
    return isReadOnlyRefusal(errno, reason);
  }
}
