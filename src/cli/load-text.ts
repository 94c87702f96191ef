import type { ErrorReport, LoadError, LoadSummary, PartitionStatus } from "../index.js";
import { alignedLines, byteSize, counted, duration, formatRanges, grouped } from "./text.js";

const MOST_ERRORS_SHOWN = 10;
const MOST_PARTITIONS_LISTED = 20;

const CONVERSIONS: Partial<Record<keyof LoadSummary["conversions"], string>> = {
  missingMarkers: "markers such as NA read as NULL",
  subMicroseconds: "times cut to the microsecond",
  offsets: "times converted from their offsets",
  leadingZeros: "numbers read without their leading zeros",
};

const CHANGES: Partial<Record<keyof LoadSummary["changed"], string>> = {
  emptyStrings: "empty strings stored as NULL",
  nullMarkerTexts: "texts \\N stored as NULL",
  nullsWithDefault: "NULLs stored as the default",
  nulBytes: "texts cut at a NUL",
  separatorBytes: "texts cut at the byte 0x11",
  longFloats: "numbers rounded",
};

const VERBS: Record<string, string> = { update: "Updated by", delete: "Deleted by", upsert: "Upserted" };

export function describeLoad(summary: LoadSummary): string[] {
  const { database, table, engine, created, dryRun, mode, partitions, rejectFiles } = summary;
  const into = `${database}.${table} (${created ? "new, " : ""}${engine ?? "a view"})`;
  const pace = `${byteSize(summary.bytes)} in ${duration(summary.seconds)}`;
  const headline = dryRun
    ? `Dry run: ${counted(summary.rowsChecked, "row")} checked for --mode ${mode} into ${into}; nothing was changed`
    : `${VERBS[mode] ?? "Loaded"} ${counted(summary.rowsLoaded, "row")} ${mode === "update" || mode === "delete" ? "in" : "into"} ${into}: ${pace}`;
  const rejectedTo = rejectFiles.length > 0 ? `, kept in ${rejectFiles.join(", ")}` : "";
  const loadedBefore = indexesWith(summary, "skipped").length;
  const details = [
    summary.method && `method: ${summary.method} (${summary.methodReason})`,
    summary.rowsRejected > 0 && `rejected: ${counted(summary.rowsRejected, "row")}${rejectedTo}`,
    summary.rowsSkipped > 0 &&
      `skipped: ${counted(summary.rowsSkipped, "row")}${loadedBefore > 0 ? `; ${counted(loadedBefore, "partition")} loaded before` : ""}`,
    ...countLines(summary.conversions, CONVERSIONS),
    ...countLines(summary.changed, CHANGES),
    ...(partitions.length > 1 ? partitionLines(summary) : []),
  ].filter((line) => typeof line === "string");
  const statements = dryRun ? summary.statements.flatMap((statement) => `${statement};`.split("\n")) : [];
  return [...statements, headline, ...details.map((line) => `  ${line}`)];
}

export function describeFailedLoad(error: LoadError): { errors: ErrorReport[]; lines: string[] } {
  const { summary } = error;
  const all = summary.partitions.flatMap((partition) => partition.error ?? []);
  const errors = all.length > 0 ? all.slice(0, MOST_ERRORS_SHOWN) : [error.toJSON()];
  const lines =
    all.length > errors.length ? [`and ${all.length - errors.length} more failures, which --json lists`] : [];
  if (!hasChangedRows(summary)) return { errors, lines: [...lines, "No row was changed."] };
  const unknown = indexesWith(summary, "unknown");
  const retry = indexesWith(summary, "failed", "not-run");
  if (indexesWith(summary, "committed").length > 0) lines.push(...describeLoad(summary));
  if (unknown.length > 0)
    lines.push(`It is not known whether these partitions are in the table: ${formatRanges(unknown)}`);
  if (retry.length > 0) lines.push(`To load the rest, run the same command with --partitions ${formatRanges(retry)}`);
  return { errors, lines };
}

export function hasChangedRows(summary: LoadSummary): boolean {
  return indexesWith(summary, "committed", "unknown").length > 0;
}

function indexesWith({ partitions }: LoadSummary, ...statuses: PartitionStatus[]): number[] {
  return partitions.filter(({ status }) => statuses.includes(status)).map(({ index }) => index);
}

function countLines<Kind extends string>(
  counts: Partial<Record<Kind, number>>,
  labels: Partial<Record<Kind, string>>,
): string[] {
  return (Object.entries(counts) as [Kind, number][]).map(
    ([kind, count]) => `${labels[kind] ?? kind}: ${grouped(count)}`,
  );
}

function partitionLines(summary: LoadSummary): string[] {
  const { partitions } = summary;
  if (partitions.length <= MOST_PARTITIONS_LISTED) {
    return alignedLines(
      partitions.map(({ index, status, rows, source }) => [`partition ${index}`, status, counted(rows, "row"), source]),
    );
  }
  return [...new Set(partitions.map(({ status }) => status))].map(
    (status) => `partitions ${status}: ${formatRanges(indexesWith(summary, status))}`,
  );
}
