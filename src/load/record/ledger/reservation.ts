import { createHash } from "node:crypto";
import { CsExportError } from "../../../base/errors.js";
import { overlaps, type RowRange, subtract } from "../../../frame/row-range.js";
import type { Source } from "../../../frame/source.js";
import type { TableName } from "../../../schema/table.js";
import { acquireLock, lockName, type LockWait, ownerToken, releaseLock } from "../../../server/locks.js";
import type { Session } from "../../../server/session.js";
import type { SourceRange, CheckStats } from "../../check/check-rows.js";
import type { LoadSettings } from "../../options.js";
import type { Entry, Intent, Ledger } from "./ledger.js";

/** What the ledger knows a source by. Other records of the same bytes, and deleting by them, are other content. */
export async function contentOf(source: Source, { mode }: LoadSettings): Promise<string> {
  const fingerprint = await source.fingerprint();
  const variant = [source.detected.jsonPath ?? "", mode === "delete" ? mode : ""];
  return variant.some(Boolean)
    ? createHash("sha256")
        .update(JSON.stringify([fingerprint, ...variant]))
        .digest("hex")
    : fingerprint;
}

export function layoutOf({ detected: { format, header, skipRows = 0, delimiter, quote, escape } }: Source): string {
  return JSON.stringify(delimiter === undefined ? [format] : [delimiter, quote, escape, header, skipRows]);
}

export interface ReservedRange {
  inputRange: SourceRange;
  content: string;
}

/** `ours`: an earlier attempt of this run committed, though its reply was lost. */
export type LedgerStatus = "open" | "ours" | "theirs";

/** One partition's dealings with the ledger, which keep it from loading twice however many loaders try. */
export class Reservation {
  readonly #owners = new Set<string>();
  readonly #wanted: (ReservedRange & { ranges: RowRange[] })[];
  readonly #locks: string[];

  constructor(
    private readonly ledger: Ledger,
    inputRanges: readonly ReservedRange[],
    target: TableName,
    private readonly settings: LoadSettings,
    private readonly wait: LockWait,
  ) {
    this.#wanted = inputRanges.map((reserved) => ({
      ...reserved,
      ranges: subtract([reserved.inputRange], reserved.inputRange.loadedBefore),
    }));
    const names = inputRanges.map(({ inputRange, content }) =>
      lockName("partition", target.database, target.table, content, inputRange.from),
    );
    this.#locks = [...new Set(names)].sort();
  }

  /** Runs `work` while no other loader works on the same partition. */
  async whileLocked<T>(session: Session, work: (status: LedgerStatus) => Promise<T>): Promise<T> {
    try {
      for (const name of this.#locks) {
        if (await acquireLock(session, name, "another load of the same rows", this.wait)) continue;
        throw new CsExportError("LEDGER", "--once needs GET_LOCK, which this server refuses");
      }
      await this.ledger.settle(session);
      return await work(await this.#status(session, false));
    } finally {
      for (const name of this.#locks) await releaseLock(session, name);
    }
  }

  /** Adds the entries to the open transaction, and commits it. */
  async commitWith(session: Session, stats: CheckStats, method: string, commit: () => Promise<void>): Promise<void> {
    await this.ledger.exclusively(session, async () => {
      await this.#record(session, stats, method, undefined);
      await commit();
    });
  }

  /** Returns the owner to confirm or withdraw. */
  async intend(session: Session, stats: CheckStats, method: string, intent: Intent): Promise<string> {
    return this.ledger.exclusively(session, () => this.#record(session, stats, method, intent));
  }

  async #record(session: Session, stats: CheckStats, method: string, intent: Intent | undefined): Promise<string> {
    // A loader with another chunk size holds other locks, so only this last look rules it out.
    if (this.settings.mode !== "overwrite" && (await this.#status(session, true)) !== "open") throw overtaken();
    const owner = await ownerToken(session);
    this.#owners.add(owner);
    const entries = this.#wanted.flatMap(({ inputRange, content, ranges }) =>
      ranges.map(({ from, to }): Entry => {
        const { source } = inputRange.mapped;
        const endRow = to === Infinity ? Math.max(from, stats.ends.get(inputRange) ?? 0) : to;
        return {
          content,
          from,
          to,
          endRow,
          owner,
          mode: this.settings.mode,
          source: source.name,
          layout: layoutOf(source),
        };
      }),
    );
    await this.ledger.record(session, entries, method, intent);
    return owner;
  }

  async #status(session: Session, latest: boolean): Promise<LedgerStatus> {
    const contents = new Set(this.#wanted.map(({ content }) => content));
    const overwrites = this.settings.mode === "overwrite";
    const entries = await this.ledger.entries(session, overwrites ? [] : [...contents], latest);
    const byContent = groupByContent(entries);
    const met = this.#wanted.flatMap(({ content, ranges }) =>
      (byContent.get(content) ?? []).filter((entry) => ranges.some((range) => overlaps(range, entry))),
    );
    const covered = this.#wanted.every(
      ({ content, ranges }) => subtract(ranges, byContent.get(content) ?? []).length === 0,
    );
    if (overwrites ? !covered || byContent.size !== contents.size : met.length === 0) return "open";
    if (!covered) throw overtaken();
    return met.every(({ owner }) => this.#owners.has(owner)) ? "ours" : "theirs";
  }
}

export function groupByContent(entries: readonly Entry[]): Map<string, Entry[]> {
  const groups = new Map<string, Entry[]>();
  for (const entry of entries) if (!groups.get(entry.content)?.push(entry)) groups.set(entry.content, [entry]);
  return groups;
}

function overtaken(): CsExportError {
  return new CsExportError(
    "LEDGER",
    "another load, cut into other partitions, has meanwhile loaded some of these rows",
    {
      hint: "Run again: --once then loads just the rest.",
    },
  );
}
