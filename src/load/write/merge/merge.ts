import { quoteName } from "../../../schema/sql-text.js";
import type { TableColumn, TableName } from "../../../schema/table.js";
import type { Merge } from "../../plan/target.js";
import { clearIfOverwriting } from "../direct.js";
import { canUpsertByKey, upsertByKey } from "./keyed-upsert.js";
import { Merger } from "./merger.js";
import { mergeByRewriting } from "./rewrite.js";
import type { Sender } from "../send.js";
import { fillStages, indexOn, SEQUENCE_DEFINITION, withWorkTables } from "./stage.js";
import type { Writer } from "../writer.js";

/** Stages the rows, and merges them by key in one transaction. */
export function mergeWriter(send: Sender, merge: Merge): Writer {
  return {
    method: "staged",
    changes: [],
    write: (job) =>
      withWorkTables(job, async (work) => {
        // A DELETE resolves its alias in the current database, and fails where there is none.
        await job.session.run(`USE ${quoteName(job.into.database)}`);
        const goesByKey = (columns: readonly TableColumn[]): boolean => canUpsertByKey(job.target, merge, columns);
        const stages = await fillStages(job, send, work, (columns) =>
          goesByKey(columns) ? [] : [SEQUENCE_DEFINITION, indexOn(merge.key)],
        );
        const mergers = stages.map((stage) => (goesByKey(stage.columns) ? undefined : new Merger(job, merge, stage)));
        for (const merger of mergers) await merger?.dropRepeatedKeys(work);
        const applyTo = async (table: TableName): Promise<number> => {
          let loaded = 0;
          for (const [index, stage] of stages.entries())
            loaded += await (mergers[index]?.applyTo(table) ?? upsertByKey(job, merge, stage));
          return loaded;
        };
        if (!job.target.engine.updatesExactly) return mergeByRewriting(job, merge, stages, work, applyTo);
        return job.transaction(async () => {
          await clearIfOverwriting(job);
          return { loaded: await applyTo(job.into), growth: undefined };
        });
      }),
  };
}
