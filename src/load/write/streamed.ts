import { CsExportError } from "../../base/errors.js";
import { loadDataSql } from "./statements.js";
import { PIPE_CHANGES, troubleForPipe } from "./fast-ways.js";
import type { Writer } from "./writer.js";

/**
 * One LOAD DATA through the fast pipe. The server commits whatever it gets, even from a client that dies,
 * so this is only for a new table that is still private, and for a partition of one source.
 */
export const streamedWriter: Writer = {
  method: "load-data",
  changes: PIPE_CHANGES,
  troubleWith: troubleForPipe,
  write: (job) =>
    job.selfCommitting(async () => {
      const sql = loadDataSql(job.into, await job.input.inputRanges[0]!.mapped.mapping());
      async function* chunks(): AsyncGenerator<Buffer> {
        for await (const { bytes } of job.batches()) yield bytes;
      }
      const { warnings } = await job.session.upload(sql, chunks());
      if (warnings > 0)
        throw new CsExportError("METHOD_UNAVAILABLE", `the streamed statement gave ${warnings} warnings`);
    }),
};
