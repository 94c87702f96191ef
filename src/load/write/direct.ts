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
        const removed = await clearIfOverwriting(job);
        let loaded = 0;
        for await (const batch of job.batches()) loaded += await send(job, job.into, batch, onDuplicate);
        return { loaded, growth: onDuplicate === "replace" ? undefined : loaded - removed };
      }),
  };
}

/** DELETE, unlike TRUNCATE or a swap, belongs to the transaction and keeps keys, triggers and grants. Returns the rows removed. */
export async function clearIfOverwriting({ session, target, into, settings }: WriteJob): Promise<number> {
  if (settings.mode !== "overwrite") return 0;
  const counted = target.engine.reportsRowsTruly ? undefined : await countRows(session, into);
  const { affectedRows } = await session.run(`DELETE FROM ${quoteTable(into)}`);
  return counted ?? affectedRows;
}
