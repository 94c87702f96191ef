import { format, parse } from "node:path";
import { asCsExportError, type CsExportError, throwIfAborted, usageError } from "../base/errors.js";
import type { WarningLog } from "../base/warnings.js";
import type { Source } from "../frame/source.js";
import { runLoad } from "../load/load.js";
import { type LoadOptions, resolveLoadOptions } from "../load/options.js";
import { isFaultOfContent } from "../load/run/source-outcomes.js";
import type { LoadSummary } from "../load/summary.js";
import { conventionalNames } from "../schema/names.js";
import type { ValueOptions } from "../schema/value-options.js";
import { lookUpTable } from "../server/catalogue.js";
import { withSession } from "../server/session.js";
import type { Settings } from "../server/settings.js";
import type { Outcomes } from "./drop-folder.js";
import { type TableInput, tableInputs, typesByTable } from "./per-file.js";
import { withDatabase } from "./table-name.js";
import { combinedSummary, emptySummary } from "./totals.js";

interface LoadCall {
  server: Settings;
  options: LoadOptions;
  values: ValueOptions;
  log: WarningLog;
  /** Filled as the loads end, also where one of them rejects. */
  outcomes: Outcomes;
}

interface Result {
  summary: LoadSummary;
  failure?: CsExportError | undefined;
}

/** One load, or with `tablePerFile` one for each table. There, a table that fails does not stop the others. */
export async function loadTables(call: LoadCall, sources: readonly Source[]): Promise<Result> {
  const { options, server } = call;
  const inputs = tableInputs(sources, options);
  if (!options.tablePerFile) {
    const [input] = inputs as [TableInput];
    if (sources.length > 0) return loadTable(call, input);
    return { summary: emptySummary(withDatabase(input.address, server.database), options) };
  }
  if (options.partitions && inputs.length > 1)
    throw usageError(
      "--partitions counts within one table, and --table-per-file makes several",
      "Choose one with --only.",
    );

  const { shard, rejects } = options;
  const fileNames = conventionalNames(inputs.map(({ address }) => address.table));
  const types = typesByTable(inputs, call.values.types);
  const results: Result[] = [];
  let maxErrors = options.maxErrors ?? 0;
  for (const [index, input] of inputs.entries()) {
    if (shard && index % shard.count !== shard.index) continue;
    const own = {
      ...options,
      shard: undefined,
      maxErrors,
      rejects: rejects && withInfix(rejects, fileNames[index]!),
    };
    const values = { ...call.values, ...types[index] };
    const loading = requireTurn(call, input, results).then(() =>
      loadTable({ ...call, options: { ...own, ...types[index] }, values }, input),
    );
    results.push(await loading.catch((error) => failedTable(call, input, asCsExportError(error))));
    maxErrors -= results.at(-1)!.summary.rowsRejected;
  }
  const { database } = withDatabase({ database: options.database, table: "" }, server.database);
  return {
    summary: combinedSummary(
      database,
      results.map(({ summary }) => summary),
      options,
    ),
    failure: results.find(({ failure }) => failure)?.failure,
  };
}

async function loadTable(
  { server, options, values, log, outcomes }: LoadCall,
  { address, sources }: TableInput,
): Promise<Result> {
  try {
    const name = withDatabase(address, server.database);
    const result = await runLoad(server, name, sources, resolveLoadOptions(options, values), log);
    result.outcomes.forEach((outcome, index) => outcomes.set(sources[index]!, outcome));
    return result;
  } catch (thrown) {
    const error = asCsExportError(thrown);
    const culprit = isFaultOfContent(error) && sources.find(({ name }) => name === error.place.file);
    if (culprit) outcomes.set(culprit, { status: "failed", isAtFault: true, hasCommittedRows: false });
    throw thrown;
  }
}

/** Two names may lead to one table, and a second overwrite would then delete the rows of the first. */
async function requireTurn(
  { server, options }: LoadCall,
  { address }: TableInput,
  earlier: readonly Result[],
): Promise<void> {
  throwIfAborted(options.signal);
  if (resolveLoadOptions(options, {}).mode !== "overwrite") return;
  const wanted = withDatabase(address, server.database);
  const { name, tableExists } = await withSession(server, options.signal, (session) =>
    lookUpTable(session, wanted, options),
  );
  if (tableExists && earlier.some(({ summary }) => summary.table === name.table))
    throw usageError(
      `${address.table} leads to table ${name.table}, which this call has just overwritten`,
      "Load its files together, with --table.",
    );
}

function failedTable({ server, options }: LoadCall, { address, sources }: TableInput, failure: CsExportError): Result {
  const outcome =
    failure.code === "ABORTED"
      ? { status: "not-run" as const }
      : { status: "failed" as const, error: failure.toJSON() };
  const partitions = sources.map(({ name }, index) => ({ index, source: name, rows: 0, ...outcome }));
  return { summary: { ...emptySummary(withDatabase(address, server.database), options), partitions }, failure };
}

/** `bad.csv` becomes `bad.orders.csv`. */
function withInfix(path: string, infix: string): string {
  const { dir, name, ext } = parse(path);
  return format({ dir, name: `${name}.${infix}`, ext });
}
