import { hasCode } from "../base/errors.js";
import type { Session } from "../server/session.js";
import type { Feed } from "./check/feed.js";
import type { Claim } from "./ledger/claim.js";
import type { Intent, Ledger } from "./ledger/ledger.js";
import type { Rejects } from "./rejects.js";
import type { Method } from "./summary.js";

export interface Books {
  rejects: Rejects;
  /** The database's ledger, if it has one: even a load without --once must keep it true. */
  ledger: Ledger | undefined;
  /** Only with --once. */
  claim: Claim | undefined;
}

/** Records what must stand or fall with a partition's rows: its rejects, and its entries in the ledger. */
export class Bookkeeper {
  constructor(
    private readonly session: Session,
    private readonly books: Books,
    private readonly feed: Feed,
    private readonly method: Method,
  ) {}

  async settleEarlierLoads(): Promise<void> {
    await this.books.ledger?.settle(this.session);
  }

  async forgetEarlierLoads(): Promise<void> {
    await this.books.ledger?.forget(this.session);
  }

  /** For the COMMIT of an open transaction. */
  async aroundCommit(commit: () => Promise<void>): Promise<void> {
    const { rejects, claim } = this.books;
    const { tally } = this.feed;
    await rejects.keepThen(tally.rejects, () =>
      claim ? claim.commitWith(this.session, tally, this.method, commit) : commit(),
    );
  }

  /** For a write that commits by itself. It must fail with COMMIT_UNKNOWN unless it surely changed nothing. */
  async aroundWrite(intent: Intent, write: () => Promise<void>): Promise<void> {
    const { session } = this;
    const { rejects, claim, ledger } = this.books;
    await rejects.keepThen(this.feed.tally.rejects, async () => {
      if (!claim || !ledger) return write();
      const owner = await claim.intend(session, this.feed.tally, this.method, intent);
      // Where the entry cannot be brought up to date, it stays pending and the next run settles it.
      const update = (how: "confirm" | "withdraw"): Promise<void> =>
        session.toEnd(() => ledger[how](session, owner)).catch(() => {});
      try {
        await write();
      } catch (error) {
        if (!hasCode(error, "COMMIT_UNKNOWN")) await update("withdraw");
        throw error;
      }
      await update("confirm");
    });
  }
}
