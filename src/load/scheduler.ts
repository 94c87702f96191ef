import { asCsExportError, hasCode } from "../base/errors.js";
import { Turns } from "../base/turns.js";
import type { Source } from "../frame/source.js";
import type { CheckContext, Piece } from "./check/check-rows.js";
import { Feed } from "./check/feed.js";
import { takesOneWriter } from "./committer.js";
import type { Destination } from "./destination/destination.js";
import type { Lane } from "./lane.js";
import { Claim } from "./ledger/claim.js";
import type { History } from "./ledger/history.js";
import type { Methods } from "./methods.js";
import { type LoadSettings, lockWaitOf } from "./options.js";
import { PartitionLoad, withSurveys } from "./partition-load.js";
import type { Partition } from "./partitions.js";
import type { Rejects } from "./rejects.js";
import { Report } from "./report.js";

export interface LoadPlan {
  destination: Destination;
  partitions: readonly Partition[];
  methods: Methods;
  rejects: Rejects;
  /** Only with --once. */
  history: History | undefined;
  settings: LoadSettings;
}

/** Failures that every further partition would meet too. */
const BEYOND_ONE_PARTITION = [
  "CONNECTION_FAILED",
  "ACCESS_DENIED",
  "LEDGER",
  "TABLE_NOT_FOUND",
  "TABLE_EXISTS",
  "TEMP_SPACE",
] as const;

interface Prepared {
  feed: Feed;
  claim: Claim | undefined;
}

/** Runs a load's partitions in input order, as many at once as the options and the table allow. */
export class Scheduler {
  readonly #report: Report;
  readonly #context: CheckContext;
  readonly #open = new Set<Feed>();
  readonly #lanes: Turns<Lane>;
  readonly #writers: number;
  /** Chunks of a source share its cursor, so one is read at a time. */
  readonly #reading = new Turns([undefined]);
  readonly #fractions = new Map<Source, number>();
  readonly #totalBytes: number;
  #bytesRead = 0;
  #isHopeless = false;

  constructor(
    private readonly plan: LoadPlan,
    private readonly lanes: readonly Lane[],
  ) {
    const { destination, settings, methods, partitions } = plan;
    const { target } = destination;
    this.#report = new Report(partitions);
    this.#writers = takesOneWriter(target, settings) || settings.onDuplicate !== "error" ? 1 : lanes.length;
    this.#lanes = new Turns(lanes.slice(0, this.#writers));
    this.#totalBytes = destination.sources.reduce((sum, { size }) => sum + size, 0);
    this.#context = {
      target,
      zone: settings.timezone,
      refused: methods.refused,
      signal: settings.signal,
      onSlice: ({ bound }, { frame }) => this.#showProgress(bound.source, frame.fraction),
    };
  }

  async run(): Promise<Report> {
    const { partitions, settings, destination } = this.plan;
    const inFlight = new Set<Promise<void>>();
    // One chunk more than the writers take is read ahead, so that they never wait for it.
    const most = settings.jobs + Number(settings.transaction === "chunk");
    for (const partition of partitions) {
      while (inFlight.size >= most) await Promise.race(inFlight);
      if (this.#isHopeless || settings.signal?.aborted) break;
      // A table that is not finished belongs to the first lane's connection.
      const isAlone = destination.newTable?.state === "unfinished";
      const task: Promise<void> = this.#load(partition, isAlone).finally(() => inFlight.delete(task));
      inFlight.add(task);
      if (isAlone) await task;
    }
    await Promise.all(inFlight);
    return this.#report;
  }

  async #load(partition: Partition, isAlone: boolean): Promise<void> {
    const { settings, destination, methods, rejects } = this.plan;
    const turn = isAlone ? undefined : this.#lanes.take();
    let feed: Feed | undefined;
    try {
      const prepared = await this.#prepare(partition, (created) => this.#open.add((feed = created)));
      if (!prepared) return;
      if (settings.dryRun) return await this.#check(partition, prepared.feed);
      const lane = (await turn) ?? this.lanes[0]!;
      if (this.#isHopeless || settings.signal?.aborted) return;
      const books = { rejects, ledger: destination.ledger, claim: prepared.claim };
      const written = await new PartitionLoad(prepared.feed, destination, methods, books, settings).run(lane);
      if (written) this.#report.committed(partition, prepared.feed.tally, written);
      else this.#report.skipped(partition, prepared.feed.tally.read);
    } catch (error) {
      this.#report.failed(partition, feed?.tally.read ?? 0, asCsExportError(error));
      this.#isHopeless ||= hasCode(error, ...BEYOND_ONE_PARTITION);
    } finally {
      if (feed) this.#open.delete(feed);
      await feed?.close();
      if (turn) this.#lanes.give(await turn);
    }
  }

  /** Undefined where the ledger has all of the partition. */
  async #prepare(partition: Partition, onFeed: (feed: Feed) => void): Promise<Prepared | undefined> {
    const { settings, destination, history, rejects } = this.plan;
    const prepare = async (): Promise<Prepared | undefined> => {
      const remainder = await history?.remainder(partition.pieces);
      if (remainder?.rowsIfAllLoaded !== undefined)
        return void this.#report.skipped(partition, remainder.rowsIfAllLoaded);
      const pieces: readonly Piece[] = remainder?.pieces.map(({ piece }) => piece) ?? partition.pieces;
      const feed = new Feed(pieces, this.#context, rejects);
      onFeed(feed);
      if (settings.transaction === "chunk" || this.#writers < settings.jobs) {
        await withSurveys(feed, () => feed.hold("ahead")).finally(() => feed.idle());
      }
      const { ledger, target } = destination;
      return {
        feed,
        claim:
          remainder && ledger && new Claim(ledger, remainder.pieces, target.table.name, settings, lockWaitOf(settings)),
      };
    };
    if (settings.transaction !== "chunk") return prepare();
    return this.#reading.with(prepare);
  }

  async #check(partition: Partition, feed: Feed): Promise<void> {
    const { methods, rejects, destination } = this.plan;
    const choices = await withSurveys(feed, async () => {
      const found = await methods.choices(feed, destination.newTable !== undefined);
      if (!feed.held) for await (const batch of feed.batches("alone")) void batch;
      return found;
    });
    const { writer, reason } = choices.find(({ writer }) => !methods.obstacle(writer, feed)) ?? choices[0]!;
    await rejects.keepThen(feed.tally.rejects, () => Promise.resolve());
    this.#report.checked(partition, feed.tally, { loaded: 0, method: writer.method, reason, changes: [] });
  }

  #showProgress(source: Source, fraction: number | undefined): void {
    const { onProgress } = this.plan.settings;
    if (!onProgress) return;
    this.#bytesRead += source.size * ((fraction ?? 0) - (this.#fractions.get(source) ?? 0));
    this.#fractions.set(source, fraction ?? 0);
    let rows = this.#report.counts.rowsRead;
    for (const { tally } of this.#open) rows += tally.read;
    const overall =
      this.plan.destination.sources.length > 1 && this.#totalBytes > 0 ? this.#bytesRead / this.#totalBytes : fraction;
    onProgress({ phase: "loading", rows, fraction: fraction === undefined ? undefined : overall });
  }
}
