import { hasCode } from "../base/errors.js";
import { quoteText } from "../schema/sql-text.js";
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
