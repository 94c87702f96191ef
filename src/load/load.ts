import { abortedError } from "../base/errors.js";
import { removeAbandonedTempFolders } from "../base/temp-folder.js";
import type { WarningLog } from "../base/warnings.js";
import type { Source } from "../frame/source.js";
import type { TableName } from "../schema/table.js";
import type { Settings } from "../server/settings.js";
import { MappedSource } from "./read/mapped-source.js";
import { type PreparedTarget, prepareTarget } from "./plan/prepare-target.js";
import { RetryingConnection } from "./run/retrying-connection.js";
import { History } from "./record/ledger/history.js";
import { Methods } from "./write/methods.js";
import type { LoadSettings } from "./options.js";
import { planPartitions } from "./run/partitions.js";
import { Rejects } from "./record/rejects.js";
import type { SummaryBuilder } from "./run/summary-builder.js";
import { Scheduler } from "./run/scheduler.js";
import { LoadError, type LoadSummary } from "./summary.js";

/** The one load pipeline. It rejects with a LoadError unless every partition was committed, skipped or checked. */
export async function load(
  server: Settings,
  name: TableName,
  sources: readonly Source[],
  settings: LoadSettings,
  log: WarningLog,
): Promise<LoadSummary> {
  const started = performance.now();
  const rejects = await Rejects.open(settings, sources);
  const connections = Array.from({ length: settings.jobs }, () => new RetryingConnection(server, settings));
  const connection = connections[0]!;
  let prepared: PreparedTarget | undefined;
  let mapped: MappedSource[] = [];
  try {
    // A server that cannot be reached at all is reported at once, and not tried again.
    await connection.session();
    await removeAbandonedTempFolders();
    prepared = await connection.retrying((session) => prepareTarget(session, name, sources, settings));
    const { target, joint, ledger, newTable } = prepared;
    mapped = prepared.sources.map((source) => new MappedSource(source, target, settings, joint));
    const methods = await connection.retrying((session) =>
      Methods.find(session, target, settings, newTable !== undefined),
    );
    const partitions = await planPartitions(mapped, settings);
    const history = settings.once
      ? await connection.retrying((session) =>
          History.read(session, newTable ? undefined : ledger, target.table.name, mapped, settings),
        )
      : undefined;
    const report = await new Scheduler(
      { prepared, partitions, methods, rejects, history, settings },
      connections,
    ).run();
    const seconds = (performance.now() - started) / 1000;
    const summary = { ...summarize(report, prepared, rejects, settings, seconds), warnings: log.warnings };
    const unfinished = summary.partitions.some(({ status }) => status === "not-run");
    const failure = report.firstFailure ?? (unfinished ? abortedError(settings.signal) : undefined);
    if (failure) throw new LoadError(failure, summary);
    return summary;
  } finally {
    if (prepared?.newTable?.state === "unfinished" && !settings.dryRun) {
      const session = await connection.lastSession();
      if (session) await prepared.newTable.discard(session);
    }
    // Not awaited: a read may be waiting on a silent pipe, which closing the sources ends.
    for (const { cursor } of mapped) cursor.close().catch(() => {});
    await Promise.all([rejects.files?.close(), ...connections.map((each) => each.close())]);
  }
}

function summarize(
  report: SummaryBuilder,
  { target, newTable, statements, sources }: PreparedTarget,
  rejects: Rejects,
  settings: LoadSettings,
  seconds: number,
): Omit<LoadSummary, "warnings"> {
  const created = newTable?.state === "published";
  const { partitions, ...totals } = report.totals();
  return {
    ...target.table.name,
    engine: target.table.engine ?? null,
    mode: settings.mode,
    dryRun: settings.dryRun ?? false,
    created,
    statements: newTable && !created && !settings.dryRun ? [] : statements,
    ...totals,
    bytes: sources.reduce((sum, { size }) => sum + size, 0),
    seconds: Math.round(seconds * 1000) / 1000,
    rejectFiles: rejects.files?.paths ?? [],
    partitions,
  };
}
