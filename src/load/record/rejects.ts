import { CsExportError, hasCode } from "../../base/errors.js";
import { Spool } from "../../base/spool.js";
import { warn } from "../../base/warnings.js";
import { Turns } from "../../base/turns.js";
import type { Source } from "../../frame/source.js";
import type { LoadSettings } from "../options.js";
import { reasonLine, RejectFiles } from "./reject-files.js";

const SHOWN_REJECTS = 5;

/** The bad rows of a whole load: how many more may be set aside, and where they go. */
export class Rejects {
  /** By partitions that have committed or are still open. */
  used = 0;
  readonly settings: LoadSettings;
  readonly files: RejectFiles | undefined;
  readonly #turns = new Turns([undefined]);
  #shown = 0;

  constructor(settings: LoadSettings, files: RejectFiles | undefined) {
    this.settings = settings;
    this.files = files;
  }

  static async open(settings: LoadSettings, sources: readonly Source[]): Promise<Rejects> {
    const { rejects: path, once, partitions, shard } = settings;
    // These load the rest of an input, so the rejects of its other parts must stay.
    const keepsOldFiles = Boolean(once || partitions || shard);
    return new Rejects(settings, path === undefined ? undefined : await RejectFiles.open(path, sources, keepsOldFiles));
  }

  begin(): PendingRejects {
    return new PendingRejects(this);
  }

  /**
   * Writes the rows to the reject file, and only then commits: a crash in between may repeat rejects, but loses none.
   * They are taken out again where the commit surely failed.
   */
  async keepThen(pending: PendingRejects, commit: () => Promise<void>): Promise<void> {
    if (pending.count === 0) return commit();
    await this.#turns.with(async () => {
      const undo = await this.files?.append(pending.spooled);
      try {
        await commit();
      } catch (error) {
        if (hasCode(error, "COMMIT_UNKNOWN")) pending.undoWrite = undo;
        else await undo?.();
        throw error;
      }
    });
    this.confirm(pending);
  }

  confirm(pending: PendingRejects): void {
    pending.isKept = true;
    for (const { message } of pending.examples.slice(0, SHOWN_REJECTS - this.#shown)) {
      this.#shown++;
      warn(this.settings, "ROWS_REJECTED", `rejected: ${message}`);
    }
  }
}

export interface SpooledRejects {
  source: Source;
  records: Spool;
  reasons: Spool;
}

/** The bad rows of one pass over one partition, which count for good only if it commits. */
export class PendingRejects {
  count = 0;
  isKept = false;
  /** Set while rows are in the file for a commit whose outcome is unknown. */
  undoWrite: (() => Promise<void>) | undefined;
  readonly examples: CsExportError[] = [];
  readonly spooled: SpooledRejects[] = [];
  readonly #all: Rejects;
  #unflushed: { source: Source; record: Buffer; reason: string }[] = [];
  #isClosed = false;

  constructor(all: Rejects) {
    this.#all = all;
  }

  /** Throws the row's error once --max-errors is used up. */
  add(source: Source, error: CsExportError, record: () => Buffer): void {
    const { maxErrors } = this.#all.settings;
    if (this.#all.used >= maxErrors || this.#isClosed) throw withBudgetHint(error, maxErrors);
    this.#all.used++;
    if (this.count++ < SHOWN_REJECTS) this.examples.push(error);
    if (this.#all.files) this.#unflushed.push({ source, record: Buffer.from(record()), reason: reasonLine(error) });
  }

  /** All the rows added since the last call are of one source. */
  async flush(): Promise<void> {
    const rows = this.#unflushed;
    const source = rows[0]?.source;
    if (!source) return;
    this.#unflushed = [];
    if (this.spooled.at(-1)?.source !== source)
      this.spooled.push({ source, records: new Spool(), reasons: new Spool() });
    const { records, reasons } = this.spooled.at(-1)!;
    await records.append(Buffer.concat(rows.map(({ record }) => record)));
    await reasons.append(Buffer.from(rows.map(({ reason }) => reason).join("")));
  }

  async close(): Promise<void> {
    if (!this.isKept && !this.#isClosed) this.#all.used -= this.count;
    this.#isClosed = true;
    for (const { records, reasons } of this.spooled.splice(0)) await Promise.all([records.close(), reasons.close()]);
  }
}

function withBudgetHint(error: CsExportError, maxErrors: number): CsExportError {
  const budget =
    maxErrors === 0
      ? "To set bad rows aside and load the rest, use --max-errors N with --rejects FILE."
      : `This is one bad row more than --max-errors ${maxErrors} allows.`;
  return new CsExportError(error.code, error.reason, {
    ...error.place,
    hint: [error.hint, budget].filter(Boolean).join(" "),
  });
}
