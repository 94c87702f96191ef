import type { CsExportError } from "../../base/errors.js";
import { CONVERSIONS, type Note } from "../../values/notes.js";
import type { CheckStats } from "../check/check-rows.js";
import type { Written } from "./partition-load.js";
import type { Partition } from "./partitions.js";
import type { LoadSummary, PartitionStatus, PartitionSummary, RowCounts } from "../summary.js";

type Totals = Pick<LoadSummary, keyof RowCounts | "method" | "methodReason" | "conversions" | "changed" | "partitions">;

/** Adds up what became of each partition and of each row. */
export class SummaryBuilder {
  readonly counts: RowCounts = {
    rowsRead: 0,
    rowsLoaded: 0,
    rowsRejected: 0,
    rowsSkipped: 0,
    rowsFailed: 0,
    rowsChecked: 0,
  };
  readonly #partitions: Map<Partition, PartitionSummary>;
  readonly #failures = new Map<number, CsExportError>();
  readonly #conversions: LoadSummary["conversions"] = {};
  readonly #changed: LoadSummary["changed"] = {};
  readonly #methods = new Map<string, { written: Written; rows: number }>();

  constructor(partitions: readonly Partition[]) {
    this.#partitions = new Map(
      partitions.map((partition) => [
        partition,
        { index: partition.index, source: partition.label, status: "not-run", rows: 0 },
      ]),
    );
  }

  /** That of the lowest partition. */
  get firstFailure(): CsExportError | undefined {
    return [...this.#failures].sort(([a], [b]) => a - b)[0]?.[1];
  }

  committed(partition: Partition, stats: CheckStats, written: Written): void {
    const { loaded, method, changes } = written;
    this.#accept(partition, stats, loaded, "committed").method = method;
    this.counts.rowsLoaded += loaded;
    addNotes(this.#changed, stats, changes);
    this.#methods.set(method, { written, rows: loaded + (this.#methods.get(method)?.rows ?? 0) });
  }

  checked(partition: Partition, stats: CheckStats, planned: Written): void {
    this.#accept(partition, stats, stats.good, "checked").method = planned.method;
    this.counts.rowsChecked += stats.good;
    this.#methods.set(planned.method, { written: planned, rows: stats.good });
  }

  skipped(partition: Partition, rows: number): void {
    this.#partitions.get(partition)!.status = "skipped";
    this.counts.rowsRead += rows;
    this.counts.rowsSkipped += rows;
  }

  failed(partition: Partition, rowsRead: number, error: CsExportError): void {
    Object.assign(this.#partitions.get(partition)!, {
      status: error.code === "COMMIT_UNKNOWN" ? "unknown" : "failed",
      error: error.toJSON(),
    });
    this.#failures.set(partition.index, error);
    this.counts.rowsRead += rowsRead;
    this.counts.rowsFailed += rowsRead;
  }

  totals(): Totals {
    const [main] = [...this.#methods.values()].sort((a, b) => b.rows - a.rows);
    return {
      ...this.counts,
      method: main?.written.method ?? null,
      methodReason: main?.written.reason ?? null,
      conversions: this.#conversions,
      changed: this.#changed,
      partitions: [...this.#partitions.values()],
    };
  }

  #accept(partition: Partition, stats: CheckStats, rows: number, status: PartitionStatus): PartitionSummary {
    this.counts.rowsRead += stats.read;
    this.counts.rowsRejected += stats.rejects.count;
    this.counts.rowsSkipped += stats.skipped + stats.good - rows;
    addNotes(this.#conversions, stats, CONVERSIONS);
    return Object.assign(this.#partitions.get(partition)!, { status, rows });
  }
}

function addNotes<Kind extends Note>(
  totals: Partial<Record<Kind, number>>,
  { notes }: CheckStats,
  kinds: readonly Kind[],
): void {
  for (const kind of kinds) if (notes.has(kind)) totals[kind] = (totals[kind] ?? 0) + notes.get(kind)!;
}
