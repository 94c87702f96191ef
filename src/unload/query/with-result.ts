import { usageError } from "../../base/errors.js";
import { inform, type TaskOptions } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import { displayTable, quoteName, quoteTable } from "../../schema/sql-text.js";
import { findTableColumns, type Table } from "../../schema/table.js";
import { findDatabase, requireTable } from "../../server/catalogue.js";
import { isUtc, timeZoneError } from "../../server/server-info.js";
import { Session, withSession } from "../../server/session.js";
import type { Settings } from "../../server/settings.js";
import { Result } from "./result.js";
import type { Selection } from "./selection.js";
import { selectSlice, sliceTable } from "./table-statements.js";

interface ReadTask extends TaskOptions {
  jobs?: number;
}

interface ReadPlan {
  statements: string[];
  database?: string;
  table?: Table;
}

/** Runs the selection in read-only transactions, and frees the server when `work` ends, however it ends. */
export async function withResult<T>(
  settings: Settings,
  selection: Selection,
  task: ReadTask,
  work: (result: Result) => Promise<T>,
): Promise<T> {
  const first = await Session.open(settings, task.signal);
  const sessions = [first];
  let result: Result | undefined;
  try {
    const { statements, database, table } = await planRead(first, selection, task);
    const connections = Math.min(task.jobs ?? 1, statements.length);
    while (sessions.length < connections) sessions.push(await Session.open(settings, task.signal));
    for (const session of sessions) await makeReadOnly(session, database);
    const readsUtc = await isUtc(first);
    if (table && connections > 1) await beginTogether(sessions, table, task);
    else await begin(first);
    result = new Result(sessions, statements, task);
    const shifted = readsUtc ? undefined : (await result.columns()).find(({ instant }) => instant);
    if (shifted) throw timeZoneError(shifted.name);
    return await work(result);
  } finally {
    await result?.close();
    await Promise.all(sessions.map((session) => session.close()));
  }
}

async function planRead(session: Session, selection: Selection, task: ReadTask): Promise<ReadPlan> {
  const { jobs = 1 } = task;
  const database = selection.database ?? session.settings.database;
  if ("query" in selection) {
    if (!selection.query.trim()) throw usageError("the query is empty", "Give --query a SELECT.");
    if (jobs > 1) inform(task, "a query is read on one connection; --jobs applies to --table");
    const current = database === undefined ? undefined : ((await findDatabase(session, database, task)) ?? database);
    return { statements: [selection.query], database: current };
  }
  if (database === undefined) throw usageError("no database was named", "Give --db, or --table DATABASE.TABLE.");
  const table = await requireTable(session, { database, table: selection.table }, task);
  const slices = jobs > 1 ? await sliceTable(session, table, jobs) : [{}];
  if (jobs > 1 && slices.length === 1) {
    inform(task, `${displayTable(table.name)} is read on one connection: it has no partitions or integer key to split`);
  }
  const { columns: names, where } = selection;
  const columns = names?.length ? findTableColumns(table, names, "--columns", task) : table.columns;
  const statements = slices.map((slice) => selectSlice(table, columns, where, slice));
  return { statements, database: table.name.database, table };
}

/** For the session, not just one transaction: a statement that commits implicitly would escape that. */
async function makeReadOnly(session: Session, database: string | undefined): Promise<void> {
  if (database !== undefined) await session.run(`USE ${quoteName(database)}`);
  await session.run("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY");
}

async function begin(session: Session): Promise<void> {
  await session.run("START TRANSACTION WITH CONSISTENT SNAPSHOT");
}

/** Snapshots that are taken while nobody can write to the table show it in the same state. */
async function beginTogether(sessions: readonly Session[], table: Table, task: TaskOptions): Promise<void> {
  await withSession(sessions[0]!.settings, task.signal, async (guard) => {
    // InnoDB waits for open writes only when autocommit is off.
    const locked =
      table.transactional &&
      (await guard.attempt("SET SESSION autocommit = 0, lock_wait_timeout = 1, innodb_lock_wait_timeout = 1")) &&
      (await guard.attempt(`LOCK TABLES ${quoteTable(table.name)} READ`));
    await Promise.all(sessions.map(begin));
    if (locked) return;
    const cause = table.transactional ? "could not be locked for a moment" : "has no transactions";
    warn(
      task,
      "SNAPSHOT_INCONSISTENT",
      `${displayTable(table.name)} ${cause}, so with --jobs a concurrent write may be seen in part`,
    );
  });
}
