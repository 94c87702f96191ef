import { quoteTable } from "../../schema/sql-text.js";
import { countRows } from "../../server/catalogue.js";
import type { Sender } from "./send.js";
import type { WriteJob, Writer } from "./writer.js";

/** Bounded statements straight into the table, all in one transaction. */
export function directWriter(method: "load-data" | "insert", send: Sender): Writer {
  return {
    method,
    changes: [],
    write: (job) =>
      job.transaction(async () => {
        const { onDuplicate } = job.settings;
        const deleted = await clearIfOverwriting(job);
        let loaded = 0;
        for await (const batch of job.batches()) loaded += await send(job, job.into, batch, onDuplicate);
        return { loaded, deleted, growth: onDuplicate === "replace" ? undefined : loaded - deleted };
      }),
  };
}

/** DELETE, unlike TRUNCATE or a swap, belongs to the transaction and keeps keys, triggers and grants. Returns the rows deleted. */
export async function clearIfOverwriting(job: WriteJob): Promise<number> {
  if (job.target.overwriteBy) throw new Error("--overwrite-by needs the rows staged");
  return job.settings.mode === "overwrite" ? deleteRows(job, [`DELETE FROM ${quoteTable(job.into)}`]) : 0;
}

/** Runs DELETE statements on the table, and returns the rows deleted. */
export async function deleteRows(
  { session, target, into }: Pick<WriteJob, "session" | "target" | "into">,
  statements: readonly string[],
): Promise<number> {
  const before = target.engine.reportsRowsTruly ? undefined : await countRows(session, into);
  let reported = 0;
  for (const sql of statements) reported += (await session.run(sql)).affectedRows;
  return before === undefined ? reported : before - (await countRows(session, into));
}
