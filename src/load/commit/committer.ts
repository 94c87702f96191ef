import { asCsExportError, CsExportError, hasCode, throwIfAborted } from "../../base/errors.js";
import type { TableName } from "../../schema/table.js";
import { countRows } from "../../server/catalogue.js";
import { waitForTableLock } from "../../server/columnstore-lock.js";
import { lockName, withLock } from "../../server/locks.js";
import type { Session } from "../../server/session.js";
import type { Recorder } from "../record/recorder.js";
import type { PartitionRows } from "../check/partition-rows.js";
import { type LoadSettings, lockWaitOf } from "../options.js";
import type { Target } from "../plan/target.js";
import { requireGrowth } from "./verify.js";
import { type Effect, LostWrite } from "../write/writer.js";

const UNKNOWN_HINT =
  "Look in the table before you load these rows again. With --once, the next run settles this by itself.";

export interface CommitContext {
  session: Session;
  target: Target;
  into: TableName;
  settings: LoadSettings;
  input: PartitionRows;
  /** Undefined while the table is private: then nothing is final, and no outcome is in doubt. */
  recorder: Recorder | undefined;
}

/** The name of the lock that a loader holds while it changes a table that takes one writer at a time. */
export function writerLock({ database, table }: TableName): string {
  return lockName("writer", database, table);
}

/** Makes a writer's work final, once it is verified, and reports no outcome that it does not know. */
export class Committer {
  constructor(private readonly context: CommitContext) {}

  transaction(work: () => Promise<Effect>): Promise<Effect> {
    const { target, settings, recorder } = this.context;
    if (target.table.transactional) return this.#inTurn(() => this.#transact(work, recorder));
    // A view, or an engine that cannot roll back: every statement may be final.
    const appendsAll = settings.mode === "append" && settings.onDuplicate === "error" && !target.merge;
    return this.#inTurn(() => this.#withoutRollback(() => this.#transact(work, undefined), appendsAll));
  }

  selfCommitting(work: () => Promise<void>): Promise<Effect> {
    const write = async (): Promise<Effect> => {
      await work();
      const { good } = this.context.input.stats;
      return { loaded: good, growth: good };
    };
    return this.#inTurn(() => this.#withoutRollback(write, true));
  }

  async #inTurn(work: () => Promise<Effect>): Promise<Effect> {
    const { session, target, into, settings, recorder } = this.context;
    if (!recorder || !takesOneWriter(target, settings)) return work();
    return withLock(session, writerLock(into), `another load into ${into.table}`, lockWaitOf(settings), async () => {
      // The server would wait for its own lock in silence, and for ten seconds only.
      if (target.engine.showsTableLock) await waitForTableLock(session, into, lockWaitOf(settings));
      await recorder.settleEarlierLoads();
      return work();
    });
  }

  async #transact(work: () => Promise<Effect>, recorder: Recorder | undefined): Promise<Effect> {
    const { session, target, into, settings } = this.context;
    await session.run("START TRANSACTION");
    try {
      const before = target.engine.reportsRowsTruly ? undefined : await countRows(session, into);
      const effect = await work();
      if (before !== undefined && effect.growth !== undefined)
        requireGrowth((await countRows(session, into)) - before, effect.growth);
      if (settings.mode === "overwrite") await this.context.recorder?.forgetEarlierLoads();
      await (recorder ? recorder.aroundCommit(() => this.#commit()) : this.#commit());
      return effect;
    } catch (error) {
      await session.attempt("ROLLBACK");
      throw error;
    }
  }

  async #commit(): Promise<void> {
    const { session, settings, recorder } = this.context;
    throwIfAborted(settings.signal);
    settings.onProgress?.({ phase: "committing", rows: this.context.input.stats.good });
    try {
      await session.toEnd(() => session.run("COMMIT"));
    } catch (error) {
      if (!recorder || !hasCode(error, "CONNECTION_LOST")) throw error;
      throw new CsExportError("COMMIT_UNKNOWN", "the connection was lost during COMMIT, so its outcome is unknown", {
        hint: UNKNOWN_HINT,
        cause: error,
      });
    }
  }

  async #withoutRollback(write: () => Promise<Effect>, appendsAll: boolean): Promise<Effect> {
    const { session, into, input, recorder, settings } = this.context;
    const rowsBefore = await countRows(session, into);
    let effect!: Effect;
    const verifiedWrite = async (): Promise<void> => {
      throwIfAborted(settings.signal);
      effect = appendsAll
        ? await this.#countedAppend(write, rowsBefore)
        : await write().catch((error) => this.#fail(error, undefined));
    };
    const rowsAfter = appendsAll ? rowsBefore + input.stats.good : undefined;
    await (recorder ? recorder.aroundWrite({ rowsBefore, rowsAfter }, verifiedWrite) : verifiedWrite());
    return effect;
  }

  /** Only the table's row count can tell what such a write has left. */
  async #countedAppend(write: () => Promise<Effect>, rowsBefore: number): Promise<Effect> {
    const { session, into, input, settings } = this.context;
    const grownBy = async (): Promise<number> => (await session.toEnd(() => countRows(session, into))) - rowsBefore;
    try {
      await write();
    } catch (error) {
      const isLost = error instanceof LostWrite;
      if (isLost) await waitForTableLock(session, into, lockWaitOf(settings)).catch(() => {});
      const grown = await grownBy().catch(() => undefined);
      // It may not even have taken the lock yet.
      if (isLost && grown === 0) this.#fail(error, undefined);
      const cameTooLate = hasCode(error, "ABORTED") && grown === input.stats.good;
      if (!cameTooLate) this.#fail(error, grown);
    }
    const { good } = input.stats;
    const grown = await grownBy().catch((error) => this.#fail(error, undefined));
    // More rows than ours are another program's.
    if (grown < good)
      this.#fail(
        new CsExportError("ROW_COUNT_MISMATCH", `the server reported ${good} rows, and stored ${grown}`),
        grown,
      );
    return { loaded: good, growth: good };
  }

  /** A failure is plain where nothing can have become visible; any other leaves the outcome in doubt. */
  #fail(failure: unknown, grown: number | undefined): never {
    if (!this.context.recorder || grown === 0 || hasCode(failure, "COMMIT_UNKNOWN")) throw failure;
    const error = asCsExportError(failure);
    const left = grown === undefined ? "what it left is unknown" : `the table has gained ${grown} rows`;
    throw new CsExportError("COMMIT_UNKNOWN", `${error.reason}; this write cannot be rolled back, and ${left}`, {
      ...error.place,
      hint: UNKNOWN_HINT,
      cause: error,
    });
  }
}

/** Where the order of rows decides the result, or a row count is the only evidence, writers take turns. */
export function takesOneWriter({ engine, table, merge }: Target, { mode }: LoadSettings): boolean {
  return !engine.concurrentWriters || !table.transactional || merge !== undefined || mode === "overwrite";
}
