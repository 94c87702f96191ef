import { hasCode } from "../base/errors.js";
import { quoteName, quoteTable, quoteText } from "../schema/sql-text.js";
import type { TableName } from "../schema/table.js";
import type { Session } from "./session.js";

/** Whether the account may run a statement. The server checks privileges on preparing, so nothing is run. */
export async function mayRun(session: Session, sql: string): Promise<boolean> {
  return isNotDenied(session, `PREPARE cs_export_probe FROM ${quoteText(sql)}`);
}

/** For statements whose privileges are checked only on running; `sql` must be one that can change nothing. */
export async function isNotDenied(session: Session, sql: string): Promise<boolean> {
  try {
    await session.run(sql);
    return true;
  } catch (error) {
    if (hasCode(error, "ABORTED", "CONNECTION_LOST")) throw error;
    return !hasCode(error, "ACCESS_DENIED");
  }
}

/** Current MariaDB lists a table's triggers to all who may write to it; other servers only with the TRIGGER privilege. */
export async function seesAllTriggers(session: Session, name: TableName): Promise<boolean> {
  if (session.isMariaDbSince("11.4") || (session.isMariaDbSince("10.11.10") && !session.isMariaDbSince("11")))
    return true;
  const grants = await session.query("SHOW GRANTS").catch((error) => {
    if (hasCode(error, "ACCESS_DENIED", "SERVER_ERROR")) return [];
    throw error;
  });
  const lines = grants.map((row) => Object.values(row)[0]!.replaceAll("\\_", "_"));
  const scopes = ["*.*", `${quoteName(name.database)}.*`, quoteTable(name)];
  const covers = (line: string): boolean =>
    /\b(ALL PRIVILEGES|TRIGGER)\b.* ON /.test(line) && scopes.some((scope) => line.includes(` ON ${scope} `));
  const relevant = lines.filter(covers);
  return relevant.length > 0 && relevant.every((line) => line.startsWith("GRANT "));
}
