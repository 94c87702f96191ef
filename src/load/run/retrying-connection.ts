import { setTimeout as sleep } from "node:timers/promises";
import { abortedError, type CsExportError, hasCode } from "../../base/errors.js";
import { inform } from "../../base/task.js";
import { endLostSession } from "../../server/locks.js";
import { Session } from "../../server/session.js";
import type { Settings } from "../../server/settings.js";
import type { LoadSettings } from "../options.js";

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 15_000;
const TABLE_WAIT_SECONDS = 10;
/** Longer, as giving up on a row costs all that the transaction has done. */
const ROW_WAIT_SECONDS = 50;

/** A connection that is opened when needed and again after a loss, and the retrying that goes with it. */
export class RetryingConnection {
  #session: Session | undefined;

  constructor(
    private readonly connection: Settings,
    private readonly settings: LoadSettings,
  ) {}

  async session(): Promise<Session> {
    const lost = this.#session;
    if (lost?.isOpen) return lost;
    const session = await Session.open(this.connection, this.settings.signal);
    this.#session = session;
    await session.attempt(`SET SESSION ${this.#waitLimits()}`);
    if (lost) await endLostSession(session, lost);
    return session;
  }

  /** `work` must leave nothing behind when it fails, but for COMMIT_UNKNOWN, which only --once makes safe to repeat. */
  async retrying<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const { retries, lockWait, once, signal } = this.settings;
    let losses = 0;
    let lockDeadline: number | undefined;
    for (let attempt = 0; ; attempt++) {
      const started = Date.now();
      try {
        return await work(await this.session());
      } catch (error) {
        const isBusy = hasCode(error, "LOCK_TIMEOUT");
        if (isBusy) lockDeadline ??= started + 1000 * lockWait;
        if (isBusy ? Date.now() >= lockDeadline! : !isLostConnection(error, once) || losses++ >= retries) throw error;
        const pause =
          Math.min(isBusy ? 2000 : LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** attempt) * (0.75 + Math.random() / 2);
        const limit = isBusy
          ? `for up to ${Math.ceil((lockDeadline! - Date.now()) / 1000)} s more`
          : `${losses} of ${retries}`;
        inform(this.settings, `${(error as CsExportError).reason}; trying again, ${limit}`);
        await sleep(pause, undefined, { signal }).catch(() => {
          throw hasCode(error, "COMMIT_UNKNOWN") ? error : abortedError(signal);
        });
      }
    }
  }

  /** For cleaning up, also after an abort. Undefined where the server cannot be reached. */
  async lastSession(): Promise<Session | undefined> {
    const lost = this.#session;
    if (!lost || lost.isOpen) return lost;
    return (this.#session = await Session.open(this.connection).catch(() => undefined));
  }

  /** A wait at the server ends early enough to be reported, and no later than --lock-wait. */
  #waitLimits(): string {
    const limit = (seconds: number): number => Math.max(1, Math.min(seconds, this.settings.lockWait));
    return `lock_wait_timeout = ${limit(TABLE_WAIT_SECONDS)}, innodb_lock_wait_timeout = ${limit(ROW_WAIT_SECONDS)}`;
  }

  async close(): Promise<void> {
    await this.#session?.close();
  }
}

function isLostConnection(error: unknown, once: boolean | undefined): boolean {
  if (hasCode(error, "COMMIT_UNKNOWN")) return Boolean(once) && hasCode(error.cause, "CONNECTION_LOST");
  return hasCode(error, "CONNECTION_LOST", "CONNECTION_FAILED");
}
