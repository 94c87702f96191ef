import { hasCode } from "../base/errors.js";
import { inform, type TaskOptions } from "../base/task.js";
import { quoteName, quoteTable } from "../schema/sql-text.js";
import type { TableName } from "../schema/table.js";
import { isOwnerGone, ownerToken } from "./locks.js";
import type { Session } from "./session.js";

/** The `n` says that the token names its node. The first release wrote none, and leaves tables that have it alone. */
const WORK_TABLE = /^cs_export_work_([\da-f]{16})_(n?)\d+$/;
let workTablesNamed = 0;

/** A private name, for a staging table or for one that is not whole yet. */
export async function workTableName(session: Session, database: string): Promise<TableName> {
  return { database, table: `cs_export_work_${await ownerToken(session)}_n${++workTablesNamed}` };
}

/** Failing is harmless: a later run drops it. */
export async function dropWorkTable(session: Session, name: TableName, temporary = false): Promise<boolean> {
  return session.attempt(`DROP ${temporary ? "TEMPORARY " : ""}TABLE IF EXISTS ${quoteTable(name)}`);
}

/** Drops the work tables whose owner was on this server, and has ended. */
export async function dropAbandonedWorkTables(session: Session, database: string, task: TaskOptions): Promise<void> {
  try {
    for (const row of await session.query(`SHOW TABLES FROM ${quoteName(database)} LIKE 'cs\\_export\\_work\\_%'`)) {
      const table = Object.values(row)[0] ?? "";
      const [, token, namesNode] = WORK_TABLE.exec(table) ?? [];
      if (!token || (namesNode && !token.startsWith(session.owner.node))) continue;
      if (!(await isOwnerGone(session, token))) continue;
      if (await dropWorkTable(session, { database, table }))
        inform(task, `dropped ${table}, left by a run that was killed`);
    }
  } catch (error) {
    if (!hasCode(error, "ACCESS_DENIED", "SERVER_ERROR", "TABLE_NOT_FOUND")) throw error;
  }
}
