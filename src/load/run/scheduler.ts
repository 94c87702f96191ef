import { asCsExportError, hasCode } from "../../base/errors.js";
import { Turns } from "../../base/turns.js";
import type { Source } from "../../frame/source.js";
import type { CheckContext, SourceRange } from "../check/check-rows.js";
import { PartitionRows } from "../check/partition-rows.js";
import { takesOneWriter } from "../commit/committer.js";
import type { PreparedTarget } from "../plan/prepare-target.js";
import type { RetryingConnection } from "./retrying-connection.js";
import { Reservation } from "../record/ledger/reservation.js";
import type { History } from "../record/ledger/history.js";
import type { Methods } from "../write/methods.js";
import { type LoadSettings, lockWaitOf } from "../options.js";
import { PartitionLoad, withSurveys } from "./partition-load.js";
import type { Partition } from "./partitions.js";
import type { Rejects } from "../record/rejects.js";
import { SummaryBuilder } from "./summary-builder.js";

export interface LoadPlan {
  prepared: PreparedTarget;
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
  input: PartitionRows;
  reservation: Reservation | undefined;
}

/** Runs a load's partitions in input order, as many at once as the options and the table allow. */
export class Scheduler {
  readonly #report: SummaryBuilder;
  readonly #context: CheckContext;
  readonly #open = new Set<PartitionRows>();
  readonly #connections: Turns<RetryingConnection>;
  readonly #writers: number;
  /** Chunks of a source share its cursor, so one is read at a time. */
  readonly #reading = new Turns([undefined]);
  readonly #fractions = new Map<Source, number>();
  readonly #totalBytes: number;
  #bytesRead = 0;
  #isHopeless = false;

  constructor(
    private readonly plan: LoadPlan,
    private readonly connections: readonly RetryingConnection[],
  ) {
    const { prepared, settings, methods, partitions } = plan;
    const { target } = prepared;
    this.#report = new SummaryBuilder(partitions);
    this.#writers = takesOneWriter(target, settings) || settings.onDuplicate !== "error" ? 1 : connections.length;
    this.#connections = new Turns(connections.slice(0, this.#writers));
    this.#totalBytes = prepared.sources.reduce((sum, { size }) => sum + size, 0);
    this.#context = {
      target,
      zone: settings.timezone,
      refused: methods.refused,
      signal: settings.signal,
      onSlice: ({ mapped }, { frame }) => this.#showProgress(mapped.source, frame.fraction),
    };
  }

  async run(): Promise<SummaryBuilder> {
    const { partitions, settings, prepared } = this.plan;
    const inFlight = new Set<Promise<void>>();
    // One chunk more than the writers take is read ahead, so that they never wait for it.
    const most = settings.jobs + Number(settings.transaction === "chunk");
    for (const partition of partitions) {
      while (inFlight.size >= most) await Promise.race(inFlight);
      if (this.#isHopeless || settings.signal?.aborted) break;
      // A table that is not finished belongs to the first connection.
      const isAlone = prepared.newTable?.state === "unfinished";
      const task: Promise<void> = this.#load(partition, isAlone).finally(() => inFlight.delete(task));
      inFlight.add(task);
      if (isAlone) await task;
    }
    await Promise.all(inFlight);
    return this.#report;
  }

  async #load(partition: Partition, isAlone: boolean): Promise<void> {
    const { settings, prepared, methods, rejects } = this.plan;
    const turn = isAlone ? undefined : this.#connections.take();
    let input: PartitionRows | undefined;
    try {
      const ready = await this.#prepare(partition, (created) => this.#open.add((input = created)));
      if (!ready) return;
      if (settings.dryRun) return await this.#check(partition, ready.input);
      const connection = (await turn) ?? this.connections[0]!;
      if (this.#isHopeless || settings.signal?.aborted) return;
      const records = { rejects, ledger: prepared.ledger, reservation: ready.reservation };
      const written = await new PartitionLoad(ready.input, prepared, methods, records, settings).run(connection);
      if (written) this.#report.committed(partition, ready.input.stats, written);
      else this.#report.skipped(partition, ready.input.stats.read);
    } catch (error) {
      this.#report.failed(partition, input?.stats.read ?? 0, asCsExportError(error));
      this.#isHopeless ||= hasCode(error, ...BEYOND_ONE_PARTITION);
    } finally {
      if (input) this.#open.delete(input);
      await input?.close();
      if (turn) this.#connections.give(await turn);
    }
  }

  /** Undefined where the ledger has all of the partition. */
  async #prepare(partition: Partition, onRows: (input: PartitionRows) => void): Promise<Prepared | undefined> {
    const { settings, prepared, history, rejects } = this.plan;
    const prepare = async (): Promise<Prepared | undefined> => {
      const remainder = await history?.remainder(partition.inputRanges);
      if (remainder?.rowsIfAllLoaded !== undefined)
        return void this.#report.skipped(partition, remainder.rowsIfAllLoaded);
      const inputRanges: readonly SourceRange[] =
        remainder?.inputRanges.map(({ inputRange }) => inputRange) ?? partition.inputRanges;
      const input = new PartitionRows(inputRanges, this.#context, rejects);
      onRows(input);
      if (settings.transaction === "chunk" || this.#writers < settings.jobs) {
        await withSurveys(input, () => input.spool("ahead")).finally(() => input.idle());
      }
      const { ledger, target } = prepared;
      return {
        input,
        reservation:
          remainder &&
          ledger &&
          new Reservation(ledger, remainder.inputRanges, target.table.name, settings, lockWaitOf(settings)),
      };
    };
    if (settings.transaction !== "chunk") return prepare();
    return this.#reading.with(prepare);
  }

  async #check(partition: Partition, input: PartitionRows): Promise<void> {
    const { methods, rejects, prepared } = this.plan;
    const choices = await withSurveys(input, async () => {
      const found = await methods.choices(input, prepared.newTable !== undefined);
      if (!input.spooled) for await (const batch of input.batches("alone")) void batch;
      return found;
    });
    const { writer, reason } = choices.find(({ writer }) => !methods.obstacle(writer, input)) ?? choices[0]!;
    await rejects.keepThen(input.stats.rejects, () => Promise.resolve());
    this.#report.checked(partition, input.stats, { loaded: 0, method: writer.method, reason, changes: [] });
  }

  #showProgress(source: Source, fraction: number | undefined): void {
    const { onProgress } = this.plan.settings;
    if (!onProgress) return;
    this.#bytesRead += source.size * ((fraction ?? 0) - (this.#fractions.get(source) ?? 0));
    this.#fractions.set(source, fraction ?? 0);
    let rows = this.#report.counts.rowsRead;
    for (const { stats } of this.#open) rows += stats.read;
    const overall =
      this.plan.prepared.sources.length > 1 && this.#totalBytes > 0 ? this.#bytesRead / this.#totalBytes : fraction;
    onProgress({ phase: "loading", rows, fraction: fraction === undefined ? undefined : overall });
  }
}
