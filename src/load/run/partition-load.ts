import { asCsExportError, type CsExportError, hasCode } from "../../base/errors.js";
import { inform } from "../../base/task.js";
import { countRows } from "../../server/catalogue.js";
import { applyEngineSettings } from "../../server/engine.js";
import type { Session } from "../../server/session.js";
import type { Fragility } from "../../values/notes.js";
import { Recorder, type LoadRecords } from "../record/recorder.js";
import type { Batch } from "../check/batch.js";
import { SurveyNeeded } from "../read/mapped-source.js";
import type { PartitionRows } from "../check/partition-rows.js";
import { Committer } from "../commit/committer.js";
import type { PreparedTarget } from "../plan/prepare-target.js";
import type { RetryingConnection } from "./retrying-connection.js";
import type { LedgerStatus } from "../record/ledger/reservation.js";
import { type Choice, type Methods, reasonToMoveOn, Unsuitable } from "../write/methods.js";
import type { LoadSettings } from "../options.js";
import type { Method } from "../summary.js";
import type { Effect, Writer } from "../write/writer.js";

export interface Written {
  loaded: number;
  method: Method;
  reason: string;
  /** The kinds of value that the method changes. */
  changes: readonly Fragility[];
}

/** Gets one partition into the table: by the first method that suits it, and again after a passing failure. */
export class PartitionLoad {
  /** What the last write did, should its COMMIT prove to have arrived. */
  #lastWrite: Written | undefined;
  /** A commit of unknown outcome that no later attempt has settled. */
  #doubt: CsExportError | undefined;

  constructor(
    private readonly input: PartitionRows,
    private readonly prepared: PreparedTarget,
    private readonly methods: Methods,
    private readonly records: LoadRecords,
    private readonly settings: LoadSettings,
  ) {}

  /** Undefined where another loader has loaded it meanwhile. */
  async run(connection: RetryingConnection): Promise<Written | undefined> {
    try {
      return await connection.retrying((session) => this.#attempt(session));
    } catch (error) {
      throw this.#doubt ?? error;
    }
  }

  async #attempt(session: Session): Promise<Written | undefined> {
    const { newTable, target } = this.prepared;
    await applyEngineSettings(session, target.engine);
    await newTable?.reclaimIfLost(session);
    const proceed = async (status: LedgerStatus): Promise<Written | undefined> => {
      this.#doubt = undefined;
      if (status === "ours") {
        this.records.rejects.confirm(this.input.stats.rejects);
        return this.#lastWrite;
      }
      await this.input.stats.rejects.undoWrite?.();
      return status === "open" ? withSurveys(this.input, () => this.#writeSomehow(session)) : undefined;
    };
    try {
      const written = await (this.records.reservation
        ? this.records.reservation.whileLocked(session, proceed)
        : proceed("open"));
      await newTable?.finish(session);
      return written;
    } catch (error) {
      if (hasCode(error, "COMMIT_UNKNOWN")) this.#doubt = error;
      throw error;
    }
  }

  async #writeSomehow(session: Session): Promise<Written> {
    const { newTable, target } = this.prepared;
    if (!target.table.transactional) await this.input.spool("alone");
    const choices = await this.methods.choices(this.input, newTable?.isPrivate ?? false);
    let firstFailure: CsExportError | undefined;
    let passedOver = "";
    for (const choice of choices) {
      try {
        return await this.#write(session, { ...choice, reason: choice.reason + passedOver });
      } catch (error) {
        const reason = reasonToMoveOn(error);
        if (reason === undefined) throw error;
        passedOver = `; ${reason}`;
        if (!(error instanceof Unsuitable)) {
          // A fault of the server says more than the failure of a method that was only tried on the way.
          if (!hasCode(firstFailure, "ROW_COUNT_MISMATCH")) firstFailure = asCsExportError(error);
          if (choice !== choices.at(-1))
            inform(this.settings, `${choice.writer.method} left the table as it was: ${reason}`);
        }
      }
    }
    throw asCsExportError(firstFailure);
  }

  async #write(session: Session, { writer, reason, spoolsFirst }: Choice): Promise<Written> {
    const { input, settings } = this;
    const { newTable, target } = this.prepared;
    // What an earlier pass has seen rules a writer out without another.
    this.#requireSuitable(writer);
    if (spoolsFirst && (await input.spool("alone"))) this.#requireSuitable(writer);
    await newTable?.beginWrite(session);
    const recorder = new Recorder(session, this.records, input, writer.method);
    const isPrivate = newTable?.isPrivate ?? false;
    const into = newTable?.current ?? target.table.name;
    const committer = new Committer({
      session,
      target,
      into,
      settings,
      input,
      recorder: isPrivate ? undefined : recorder,
    });
    const written = (loaded: number, changes = writer.changes): Written =>
      (this.#lastWrite = { loaded, method: writer.method, reason, changes });
    await writer.write({
      session,
      target,
      into,
      settings,
      input,
      batches: () => this.#suitableBatches(writer),
      transaction: (work) =>
        committer.transaction(async (): Promise<Effect> => {
          const effect = await work();
          written(effect.loaded, []);
          return effect;
        }),
      selfCommitting: (work) => committer.selfCommitting(() => work().finally(() => written(input.stats.good))),
    });
    const result = this.#lastWrite!;
    if (newTable?.isPrivate) {
      const rowsAfter = this.records.reservation && (await countRows(session, into));
      await recorder.aroundWrite({ rowsBefore: 0, rowsAfter }, () => newTable.rename(session));
    }
    return result;
  }

  async *#suitableBatches(writer: Writer): AsyncGenerator<Batch> {
    for await (const batch of this.input.batches()) {
      this.#requireSuitable(writer);
      yield batch;
    }
  }

  #requireSuitable(writer: Writer): void {
    const met = this.methods.obstacle(writer, this.input);
    if (met) throw new Unsuitable(writer, met);
  }
}

/** Runs `work`, and again after each source that it finds must be surveyed first. */
export async function withSurveys<T>(input: PartitionRows, work: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof SurveyNeeded)) throw error;
      await input.idle();
      await error.mapped.survey();
    }
  }
}
