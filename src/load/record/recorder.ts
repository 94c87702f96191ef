import { hasCode } from "../../base/errors.js";
import type { Session } from "../../server/session.js";
import type { CheckedRows } from "../../check/checked-rows.js";
import type { CommitRecord } from "../../ledger/reservation.js";
import type { Intent, Ledger } from "../../ledger/ledger.js";
import { forgetRows } from "../../ledger/overwritten.js";
import type { PendingRejects, Rejects } from "./rejects.js";
import type { Method } from "../summary.js";

export type PartitionRows = CheckedRows<PendingRejects>;

export interface LoadRecords {
  rejects: Rejects;
  /** The database's ledger, if it has one: even a load without --once must keep it true. */
  ledger: Ledger | undefined;
  /** Only with --once, or a cursor. */
  reservation: CommitRecord | undefined;
}

/** Records what must stand or fall with a partition's rows: its rejects, and its entries in the ledger. */
export class Recorder {
  constructor(
    private readonly session: Session,
    private readonly records: LoadRecords,
    private readonly input: PartitionRows,
    readonly method: Method,
  ) {}

  /** For a writer that has chosen another method than its own. */
  by(method: Method): Recorder {
    return new Recorder(this.session, this.records, this.input, method);
  }

  async settleEarlierLoads(): Promise<void> {
    await this.records.ledger?.settle(this.session);
  }

  /** Inside the overwrite's transaction. One by some columns that deleted nothing has undone no earlier load. */
  async recordOverwrite(rows: "all" | "some", { deleted = 0 }: { deleted?: number }): Promise<void> {
    const { ledger } = this.records;
    if (!ledger) return;
    if (rows === "all") await forgetRows(this.session, ledger);
    else if (deleted > 0) await ledger.supersede(this.session);
  }

  /** For the COMMIT of an open transaction. */
  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    const { rejects, reservation } = this.records;
    const { stats } = this.input;
    await rejects.keepThen(stats.rejects, () =>
      reservation ? reservation.commitWith(this.session, stats, this.method, commit) : commit(),
    );
  }

  /**
   * For a write that commits by itself. It must fail with COMMIT_UNKNOWN unless it surely changed nothing.
   * One that may be transactional after all can `confirm` the entries inside its transaction.
   */
  async aroundWrite(intent: Intent, write: (confirm: () => Promise<void>) => Promise<void>): Promise<void> {
    const { session } = this;
    const { rejects, reservation, ledger } = this.records;
    await rejects.keepThen(this.input.stats.rejects, async () => {
      if (!reservation || !ledger) return write(() => Promise.resolve());
      const owner = await reservation.intend(session, this.input.stats, this.method, intent);
      // Where the entry cannot be brought up to date, it stays pending and the next run settles it.
      const update = (how: "confirm" | "withdraw"): Promise<void> =>
        session.toEnd(() => ledger[how](session, owner)).catch(() => {});
      try {
        await write(() => ledger.confirm(session, owner));
      } catch (error) {
        if (!hasCode(error, "COMMIT_UNKNOWN")) await update("withdraw");
        throw error;
      }
      await update("confirm");
    });
  }
}
