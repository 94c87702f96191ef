import { CsExportError, hasCode } from "../base/errors.js";
import { groupBy } from "../base/group-by.js";
import type { Source, StatedReading } from "../frame/source.js";
import type { Admission, Admitted } from "../ledger/admission.js";
import { identify } from "../ledger/identify.js";
import { type Identity, isWhole } from "../ledger/identity.js";
import { Ledger } from "../ledger/ledger.js";
import { findOverwritten } from "../ledger/overwritten.js";
import { hashOf, type Receipt } from "../ledger/receipt.js";
import { ReceiptStore } from "../ledger/receipt-store.js";
import { finishInterruptedWrite } from "../load/commit/two-steps.js";
import { type LoadSettings, lockWaitOf } from "../load/options.js";
import type { SourceOutcome } from "../load/run/source-outcomes.js";
import type { ListedInput } from "../read/list/listed-input.js";
import { isUnopened } from "../read/list/unopened.js";
import type { TableName } from "../schema/table.js";
import { lockTableName, type Lookup, lookUpTable, creationLock } from "../server/catalogue.js";
import { releaseLock } from "../server/locks.js";
import type { Session } from "../server/session.js";
import type { Settings } from "../server/settings.js";
import { appendReceipt, decideRun } from "./decide/decide.js";
import {
  type Arrival,
  type Delivery,
  type DeliveryPart,
  goesByArrival,
  type RunDecision,
  type RunFlags,
  scopeOf,
} from "./decide/types.js";
import { recognize } from "./decide/recognize.js";
import { firstRowDigest } from "./first-row.js";
import { runFlagsOf } from "./flags.js";
import { NO_LEDGER, readLedger } from "./ledger-reading.js";
import type { RunListing } from "./listing.js";
import { warnIfEmpty, warnOfGrowth } from "./stale.js";
import type { RunTurn } from "./turn.js";

/** What the tables of one call share. */
export interface RunContext {
  server: Settings;
  listing: RunListing;
  turn: RunTurn;
}

/** One table's part of a run: it gathers what `decideRun` needs, and keeps the receipts in step with the loads. */
export class TableRun {
  readonly flags: RunFlags;
  readonly #sources: Map<Arrival, Source>;
  #identities = new Map<Source, Identity | CsExportError>();
  #reading = NO_LEDGER;
  #decision!: RunDecision;
  /** The real name, once the receipts are stored under it. */
  #table: TableName | undefined;

  constructor(
    private readonly context: RunContext,
    private readonly wanted: TableName,
    sources: readonly Source[],
    private readonly settings: LoadSettings,
  ) {
    this.flags = runFlagsOf(settings);
    this.#sources = new Map(sources.map((source) => [context.listing.arrivalOf(source), source]));
  }

  sourceOf({ arrival }: DeliveryPart): Source | undefined {
    return this.#sources.get(arrival);
  }

  async decide(tooRecent: readonly ListedInput[]): Promise<Delivery[]> {
    const { turn, listing } = this.context;
    const arrivals = [...this.#sources.keys(), ...tooRecent.map((input) => listing.arrivalOfRecent(input))];
    const lookup = this.settings.once ? await turn.retrying((session) => this.#readLedger(session)) : undefined;
    const needsValues = this.flags.mode === "overwrite-by" && lookup?.tableExists;
    if (needsValues && recognize(arrivals, this.#reading, this.flags).some(({ status }) => status !== "loaded"))
      await this.#addValues(lookup.name, [...this.#sources.keys()]);
    this.#decision = decideRun(arrivals, this.#reading, this.flags);
    if (lookup?.tableExists && this.flags.mode !== "delete" && this.#skipsRows())
      await turn.retrying((session) => warnIfEmpty(session, lookup.name, this.settings));
    return this.#decision.deliveries;
  }

  /** For a load of these deliveries' sources. Undefined without --once. */
  admissionOf(deliveries: readonly Delivery[]): Admission | undefined {
    if (!this.settings.once) return undefined;
    const last = this.#decision.written.at(-1) ?? this.#reading.receipts.at(-1);
    return {
      identities: deliveries.flatMap(({ action, parts }) => parts.map((part) => this.#identityOf(part, action))),
      lastPosition: goesByArrival(this.flags) ? Math.max(0, last?.position ?? 0) : undefined,
      begin: (session, table) => this.#storeDecision(session, table),
    };
  }

  /** The source as it is to be read. */
  async sourceToLoad(part: DeliveryPart): Promise<Source> {
    const source = this.sourceOf(part)!;
    const earlier = part.receipt?.state !== "loaded" && part.receipt?.reading;
    return earlier ? (await import("./readings.js")).readAgain(source, earlier, this.settings) : source;
  }

  /** The rows that skipping it spares, as far as the ledger has them. */
  rowsOf(part: DeliveryPart): number {
    const identity = this.#identities.get(this.sourceOf(part)!);
    const entries =
      this.#reading.entries.get(part.arrival.hash) ?? (identity && "entries" in identity ? identity.entries : []);
    return entries.reduce((most, { endRow }) => Math.max(most, endRow), 0);
  }

  /** Records what became of deliveries that were to load. It never rejects. */
  async recordOutcomes(
    deliveries: readonly Delivery[],
    outcomes: ReadonlyMap<Source, SourceOutcome>,
    reading: StatedReading | undefined,
  ): Promise<void> {
    if (!this.settings.once || this.settings.dryRun) return;
    const parts: DeliveryPart[] = [];
    for (const part of deliveries.flatMap(({ action, parts }) => (action === "load" ? parts : []))) {
      const outcome = outcomes.get(this.sourceOf(part)!);
      const state = outcome?.status === "loaded" ? "loaded" : outcome?.isAtFault ? "failed" : "waiting";
      if (state !== "loaded" && reading && !part.arrival.isStream && this.flags.onceBy !== "growth")
        part.receipt ??= appendReceipt(part.arrival);
      if (!part.receipt) continue;
      part.receipt.state = state;
      part.receipt.reading = state === "loaded" ? undefined : (reading ?? part.receipt.reading);
      parts.push(part);
    }
    const settled = parts.filter(({ receipt }) => receipt!.state !== "waiting" || receipt!.reading);
    if (settled.length === 0) return;
    await this.context.turn.afterwards(async (session) => {
      if (!this.#table) await this.#storeDecision(session, (await this.#lookUp(session)).name);
      // The table may have been made by this load, and the files are about to go.
      await this.#addValues(
        this.#table!,
        settled.map(({ arrival }) => arrival),
      );
      for (const { arrival, receipt } of settled) receipt!.values = arrival.values;
      const receipts = parts.map(({ receipt }) => receipt!);
      const finished = goesByArrival(this.flags) ? new Set<Receipt>() : this.#ofWholeFiles(receipts);
      const changed = settled.map(({ receipt }) => receipt!).filter((receipt) => !finished.has(receipt));
      for (const part of goesByArrival(this.flags) ? [] : settled)
        if (!finished.has(part.receipt!)) part.receipt!.firstRow = await firstRowDigest(this.sourceOf(part)!);
      await this.#store(session).save(changed, [...finished]);
    });
  }

  /** For each source whose receipt waits for its move, what to call after that. */
  moveRecorders(): Map<Source, () => Promise<void>> {
    const parts = goesByArrival(this.flags) ? this.#decision.deliveries.flatMap(({ parts }) => parts) : [];
    const recorders = new Map<Source, () => Promise<void>>();
    const stored = parts.filter(({ receipt }) => receipt && receipt.recordedAt === undefined);
    for (const [first, ...others] of groupBy(stored, ({ arrival }) => arrival.file).values()) {
      recorders.set(this.sourceOf(first!)!, () =>
        this.context.turn.afterwards(async (session) => {
          this.#table ??= (await this.#lookUp(session)).name;
          await this.#store(session).save([first!, ...others].map(({ receipt }) => ({ ...receipt!, move: "done" })));
        }),
      );
    }
    return recorders;
  }

  async #readLedger(session: Session): Promise<Lookup> {
    const { settings, flags } = this;
    let lookup = await this.#lookUp(session, !settings.dryRun);
    if (!settings.dryRun && (await finishInterruptedWrite(session, lookup.name, lockWaitOf(settings))))
      lookup = await this.#lookUp(session, true);
    const ledger = await Ledger.find(session, lookup.name, lockWaitOf(settings));
    const ofTable = lookup.tableExists ? ledger : undefined;
    if (!settings.dryRun) await ofTable?.settle(session);

    const sources = [...this.#sources.values()];
    const byContent = new Set(goesByArrival(flags) ? sources.filter(isUnopened) : sources);
    const rule = { ...settings, mode: flags.mode };
    this.#identities = new Map([
      ...(await identify(session, ofTable, [...byContent], rule)),
      ...(await identify(
        session,
        undefined,
        sources.filter((source) => !byContent.has(source)),
        rule,
      )),
    ]);
    const fresh: Source[] = [];
    for (const [arrival, source] of this.#sources) {
      const identity = this.#identities.get(source)!;
      if (identity instanceof CsExportError) continue;
      arrival.hash = hashOf({ key: identity.content });
      if (!byContent.has(source)) continue;
      arrival.coverage = isWhole(identity.entries) ? "all" : identity.entries.length > 0 ? "some" : "none";
      if (arrival.coverage === "none") fresh.push(source);
    }
    if (ofTable && scopeOf(flags.mode) === "keys") await this.#noteOverwritten(session, ofTable);
    if (ofTable && flags.mode === "append" && settings.onceBy === undefined)
      await warnOfGrowth(session, ofTable, fresh, settings);
    if (ledger && flags.onceBy !== "growth")
      this.#reading = await readLedger(session, ledger, [...this.#sources.keys()], flags, lookup.tableExists);
    if (this.#reading.receipts.some(({ firstRow }) => firstRow)) {
      for (const [arrival, source] of this.#sources)
        if (arrival.coverage === "none" && !arrival.isStream) arrival.firstRow = await firstRowDigest(source);
    }
    return lookup;
  }

  /** An overwrite with --once came after an appended file that is still there, so that file is not applied again. */
  async #noteOverwritten(session: Session, ledger: Ledger): Promise<void> {
    const unknown = new Map<Identity, Arrival>();
    for (const [arrival, source] of this.#sources) {
      const identity = this.#identities.get(source)!;
      if ("entries" in identity && identity.entries.length === 0 && arrival.stamp) unknown.set(identity, arrival);
    }
    const found = await findOverwritten(session, ledger, [...unknown.keys()], this.flags.mode);
    for (const [identity, { at, byDelivery }] of found) {
      const arrival = unknown.get(identity)!;
      const isLog = identity.checkpoint !== undefined;
      arrival.wasOverwritten = isLog || arrival.stamp!.modified <= at;
      if (arrival.wasOverwritten && byDelivery && !isLog && this.flags.mode === "append") arrival.coverage = "all";
    }
  }

  /** With `waits`, a table that another loader is still creating is not taken for missing. */
  async #lookUp(session: Session, waits = false): Promise<Lookup> {
    const { names, engine } = this.settings;
    if (!waits) return lookUpTable(session, this.wanted, { names, engine });
    const lookup = await lockTableName(session, this.wanted, { names, engine }, lockWaitOf(this.settings));
    await releaseLock(session, creationLock(lookup.name));
    return lookup;
  }

  async #addValues(table: TableName, arrivals: readonly Arrival[]): Promise<void> {
    if (this.flags.mode !== "overwrite-by") return;
    const known = new Map(this.#reading.receipts.flatMap((each) => (each.values ? [[hashOf(each), each.values]] : [])));
    for (const arrival of arrivals) arrival.values ??= known.get(arrival.hash);
    const lacking = arrivals.filter(({ values }) => !values);
    const { replacedValues } = await import("./replaced-values.js");
    const sources = lacking.map((arrival) => this.#sources.get(arrival)!);
    const found = await replacedValues(this.context.server, table, sources, this.settings);
    for (const [index, arrival] of lacking.entries()) arrival.values = found.get(sources[index]!);
  }

  /** With those of earlier runs, whose members may have gone since. */
  #ofWholeFiles(receipts: readonly Receipt[]): Set<Receipt> {
    const unfinished = new Set(receipts.flatMap(({ state, file }) => (state === "loaded" ? [] : file)));
    const files = new Set(receipts.map(({ file }) => file));
    const isWholeNow = ({ file }: Receipt): boolean => files.has(file) && !unfinished.has(file);
    return new Set([...receipts, ...this.#reading.receipts].filter(isWholeNow));
  }

  #skipsRows(): boolean {
    const skipped = this.#decision.deliveries.filter(({ action }) => action !== "load" || !goesByArrival(this.flags));
    return skipped.some(({ parts }) => parts.some((part) => this.rowsOf(part) > 0));
  }

  #identityOf(part: DeliveryPart, action: Delivery["action"]): Admitted | CsExportError {
    const identity = this.#identities.get(this.sourceOf(part)!)!;
    if (identity instanceof CsExportError) return identity;
    const isSpared = action !== "load" && part.arrival.wasOverwritten;
    if (!goesByArrival(this.flags) && !isSpared) return identity;
    const content = part.receipt?.key ?? identity.content;
    const entries = this.#reading.entries.get(part.arrival.hash) ?? [];
    if (action === "load") return { content, entries: entries.filter((entry) => entry.content === content) };
    return { content, entries: [{ from: 0, to: Infinity, endRow: this.rowsOf(part), layout: "" }] };
  }

  async #storeDecision(session: Session, table: TableName): Promise<void> {
    if (this.#table || this.settings.dryRun) return;
    const { written, replaced } = this.#decision;
    const ledger = await Ledger.findOrCreate(session, table, lockWaitOf(this.settings));
    const completed = goesByArrival(this.flags) ? this.#reading.completed : [];
    await new ReceiptStore(session, ledger).save([...completed, ...written], replaced).catch((error: unknown) => {
      // An append's receipts only serve warnings, and its account may be allowed nothing but to insert.
      if (goesByArrival(this.flags) || !hasCode(error, "ACCESS_DENIED")) throw error;
    });
    this.#table = table;
  }

  #store(session: Session): ReceiptStore {
    return new ReceiptStore(session, new Ledger(this.#table!, lockWaitOf(this.settings)));
  }
}
