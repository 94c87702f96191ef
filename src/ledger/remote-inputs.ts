import type { Source } from "../frame/source.js";
import { isUnopened } from "../read/list/unopened.js";
import type { TableName } from "../schema/table.js";
import { lookUpTable } from "../server/catalogue.js";
import { ownerToken, withLock } from "../server/locks.js";
import { type Session, withSession } from "../server/session.js";
import type { Settings } from "../server/settings.js";
import type { StoredBytes } from "../store/stored-bytes.js";
import { writerLock } from "../server/lock-name.js";
import type { RowSettings } from "../check/settings.js";
import { ALIAS, type Entry } from "./format.js";
import { identify } from "./identify.js";
import { type Identity, isWhole } from "./identity.js";
import { Ledger } from "./ledger.js";
import { findOverwritten } from "./overwritten.js";

type RemoteSettings = Pick<
  RowSettings,
  "once" | "onceBy" | "transaction" | "partitions" | "shard" | "minRows" | "dryRun" | "names" | "signal"
> & { mode: string; isOrdered: boolean; movesLoaded: boolean; allowEmpty?: boolean };

/**
 * Spares downloading the objects that a load would not read: other shards', and those that --once has loaded. For the
 * latter the ledger keeps an alias from an object's revision. It is only a cache: without it the content is compared.
 */
export class RemoteInputs {
  /** What stood for each object before it was opened. */
  readonly #placeholders = new Map<StoredBytes, Source>();

  constructor(
    private readonly server: Settings,
    private readonly tableFor: (sources: readonly Source[]) => TableName,
    private readonly settings: RemoteSettings,
  ) {}

  /** As `OpenTask` asks. */
  async selectUnneeded(candidates: readonly Source[]): Promise<ReadonlySet<Source>> {
    const { once, mode, transaction, partitions, shard, minRows, allowEmpty, names, signal } = this.settings;
    const { isOrdered, movesLoaded } = this.settings;
    // These number or count the rows of all the inputs, or need the receipts of all.
    const needsAll =
      transaction === "chunk" || partitions || /^(overwrite|sync)/.test(mode) || (isOrdered && movesLoaded);
    if (needsAll || !(once || shard)) return new Set();
    const revised = once ? candidates.filter(({ origin }) => origin?.stored.revision !== undefined) : [];
    for (const source of revised) this.#placeholders.set(source.origin!.stored, source);
    return withSession(this.server, signal, async (session) => {
      const { name, tableExists } = await lookUpTable(session, this.tableFor(candidates), { names });
      // A new table's types come from all the inputs.
      if (!tableExists) return new Set();
      const byShard = shard && transaction === "file" && !minRows && !allowEmpty && !isOrdered;
      const others = byShard ? candidates.filter((_, ordinal) => ordinal % shard.count !== shard.index) : [];
      const identities = await this.#identify(session, await this.#ledger(session, name), revised);
      return new Set([...others, ...revised.filter((source) => isWhole(identities.get(source)?.entries ?? []))]);
    });
  }

  /** Call it after a load into `table`, failed or not, with the sources that it had. It never rejects. */
  async remember(table: TableName, sources: readonly Source[], loaded: ReadonlySet<Source>): Promise<void> {
    const unfinished = new Set(sources.filter((source) => !loaded.has(source)).map(({ origin }) => origin?.stored));
    const opened = sources.filter((source) => {
      const stored = source.origin?.stored;
      return !isUnopened(source) && stored && this.#placeholders.has(stored) && !unfinished.has(stored);
    });
    if (opened.length === 0 || this.settings.dryRun) return;
    await withSession(this.server, this.settings.signal, (session) =>
      // Whatever makes the ledger forget a table holds this lock, so no alias outlives its content's entries.
      withLock(session, writerLock(table), "another load", { seconds: 1, task: {} }, () =>
        this.#recordAliases(session, table, opened),
      ),
    ).catch(() => {});
  }

  async #recordAliases(session: Session, table: TableName, opened: readonly Source[]): Promise<void> {
    const ledger = await this.#ledger(session, table);
    const identities = await this.#identify(session, ledger, opened);
    const overwritten =
      ledger && (await findOverwritten(session, ledger, [...identities.values()], this.settings.mode));
    // An archive or a workbook is loaded once all its sources are. NaN marks one that is not.
    const rows = new Map<Source, number>();
    for (const source of opened) {
      const identity = identities.get(source);
      const entries = identity?.entries ?? [];
      const isDone = isWhole(entries) || (identity && overwritten?.get(identity)?.byDelivery);
      const placeholder = this.#placeholders.get(source.origin!.stored)!;
      const own = isDone ? entries.reduce((most, { endRow }) => Math.max(most, endRow), 0) : NaN;
      rows.set(placeholder, (rows.get(placeholder) ?? 0) + own);
    }
    const shared = { from: 0, to: Infinity, state: "done", layout: "[]", method: ALIAS } as const;
    const owner = await ownerToken(session);
    const aliases: Entry[] = [];
    for (const [placeholder, { content, entries }] of await this.#identify(session, ledger, [...rows.keys()])) {
      const endRow = rows.get(placeholder)!;
      if (entries.length > 0 || Number.isNaN(endRow)) continue;
      aliases.push({ ...shared, content, endRow, owner, mode: this.settings.mode, source: placeholder.name });
    }
    await ledger?.record(session, aliases);
  }

  #ledger(session: Session, table: TableName): Promise<Ledger | undefined> {
    return Ledger.find(session, table, { seconds: 0, task: {} });
  }

  /** Without the load's notices, which it gives itself. */
  async #identify(
    session: Session,
    ledger: Ledger | undefined,
    sources: readonly Source[],
  ): Promise<Map<Source, Identity>> {
    const { mode, onceBy } = this.settings;
    const all = await identify(session, ledger, sources, { mode, onceBy });
    return new Map([...all].filter((pair): pair is [Source, Identity] => "entries" in pair[1]));
  }
}
