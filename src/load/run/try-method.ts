import { asCsExportError, type CsExportError, hasCode } from "../../base/errors.js";
import { countRows } from "../../server/catalogue.js";
import type { Session } from "../../server/session.js";
import { FRAGILE_VALUES } from "../../values/notes.js";
import type { Batch } from "../check/batch.js";
import { Committer } from "../commit/committer.js";
import type { LoadPlan } from "../plan/plan-load.js";
import { Recorder } from "../record/recorder.js";
import type { Choice } from "../write/methods.js";
import type { Effect, WriteJob } from "../write/writer.js";
import { indexesBeforePublishing } from "./late-indexes.js";
import type { OpenPartition } from "./open-partition.js";
import type { Written } from "./outcome.js";

/** `written` is what the write did, should its commit prove to have arrived. */
export interface InDoubt {
  status: "unknown";
  error: CsExportError;
  written: Written;
}

export type Attempt =
  | { status: "committed"; written: Written }
  /** The rows hold a value that the method would change. Nothing of them stays. */
  | { status: "unsuitable"; reason: string }
  | { status: "failed"; error: CsExportError }
  | InDoubt;

/** Writes the partition by one method. The committer verifies and commits it, and the recorder records it. */
export async function tryMethod(
  plan: LoadPlan,
  { rows: input, records }: OpenPartition,
  session: Session,
  { writer, reason, spoolsFirst }: Choice,
): Promise<Attempt> {
  const { prepared, methods, settings } = plan;
  const { newTable, target } = prepared;
  const unsuitable = new Error("unsuitable");
  const requireSuitable = (): void => {
    if (methods.obstacle(writer, input)) throw unsuitable;
  };
  async function* whileSuitable(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
    for await (const batch of batches) {
      requireSuitable();
      yield batch;
    }
  }
  /** Set where the write was a transaction, which changes no value. */
  let transacted: Effect | undefined;
  const written = (): Written => ({
    loaded: transacted?.loaded ?? input.stats.good,
    deleted: transacted?.deleted ?? 0,
    keysMerged: transacted?.keysMerged ?? 0,
    method: writer.method,
    reason,
    changes: transacted ? [] : writer.changes,
  });

  try {
    // What an earlier pass has seen rules a writer out without another.
    requireSuitable();
    if (spoolsFirst && (await input.spool("alone"))) requireSuitable();
    const recorder = new Recorder(session, records, input, writer.method);
    await input.consume(async (batches) => {
      await newTable?.beginWrite(session);
      const into = newTable?.current ?? target.table.name;
      const context = { session, target, into, settings, input };
      const committer = new Committer({ ...context, recorder: newTable?.isPrivate ? undefined : recorder });
      const job: WriteJob = {
        ...context,
        batches: () => whileSuitable(batches()),
        transaction: (work) => committer.transaction(async () => (transacted = await work())),
        selfCommitting: (work) => committer.selfCommitting(work),
      };
      await writer.write(job);
    });
    if (newTable?.isPrivate) {
      if (indexesBeforePublishing(plan)) await newTable.buildIndexes(session);
      const rowsAfter = records.reservation && (await countRows(session, newTable.current));
      await recorder.aroundWrite({ rowsBefore: 0, rowsAfter }, () => newTable.rename(session));
    }
    return { status: "committed", written: written() };
  } catch (error) {
    const obstacle = error === unsuitable && methods.obstacle(writer, input);
    if (obstacle) return { status: "unsuitable", reason: `${writer.method} would ${FRAGILE_VALUES[obstacle]}` };
    if (hasCode(error, "COMMIT_UNKNOWN")) return { status: "unknown", error, written: written() };
    return { status: "failed", error: asCsExportError(error) };
  }
}
