import { abortedError } from "../base/errors.js";
import { removeAbandonedTempFolders } from "../base/temp-folder.js";
import type { Source } from "../frame/source.js";
import type { TableName } from "../schema/table.js";
import type { Settings } from "../server/settings.js";
import { BoundSource } from "./check/bound-source.js";
import { type Destination, openDestination } from "./destination/destination.js";
import { Lane } from "./lane.js";
import { History } from "./ledger/history.js";
import { Methods } from "./methods.js";
import type { LoadSettings } from "./options.js";
import { planPartitions } from "./partitions.js";
import { Rejects } from "./rejects.js";
import type { Report } from "./report.js";
import { Scheduler } from "./scheduler.js";
import { LoadError, type LoadSummary } from "./summary.js";

/** The one load pipeline. It rejects with a LoadError unless every partition was committed, skipped or checked. */
export async function load(
  connection: Settings,
  name: TableName,
  sources: readonly Source[],
  settings: LoadSettings,
): Promise<LoadSummary> {
  const started = performance.now();
  const rejects = await Rejects.open(settings, sources);
  const lanes = Array.from({ length: settings.jobs }, () => new Lane(connection, settings));
  const lane = lanes[0]!;
  let destination: Destination | undefined;
  let bound: BoundSource[] = [];
  try {
    // A server that cannot be reached at all is reported at once, and not tried again.
    await lane.session();
    await removeAbandonedTempFolders();
    destination = await lane.retrying((session) => openDestination(session, name, sources, settings));
    const { target, joint, ledger, newTable } = destination;
    bound = destination.sources.map((source) => new BoundSource(source, target, settings, joint));
    const methods = await lane.retrying((session) => Methods.find(session, target, settings, newTable !== undefined));
    const partitions = await planPartitions(bound, settings);
    const history = settings.once
      ? await lane.retrying((session) =>
          History.read(session, newTable ? undefined : ledger, target.table.name, bound, settings),
        )
      : undefined;
    const report = await new Scheduler({ destination, partitions, methods, rejects, history, settings }, lanes).run();
    const summary = summarize(report, destination, rejects, settings, (performance.now() - started) / 1000);
    const unfinished = summary.partitions.some(({ status }) => status === "not-run");
    const failure = report.firstFailure ?? (unfinished ? abortedError(settings.signal) : undefined);
    if (failure) throw new LoadError(failure, summary);
    return summary;
  } finally {
    if (destination?.newTable?.state === "unfinished" && !settings.dryRun) {
      const session = await lane.lastSession();
      if (session) await destination.newTable.discard(session);
    }
    // Not awaited: a read may be waiting on a silent pipe, which closing the sources ends.
    for (const { cursor } of bound) cursor.close().catch(() => {});
    await Promise.all([rejects.files?.close(), ...lanes.map((each) => each.close())]);
  }
}

function summarize(
  report: Report,
  { target, newTable, statements, sources }: Destination,
  rejects: Rejects,
  settings: LoadSettings,
  seconds: number,
): LoadSummary {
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
