import { throwIfAborted } from "../base/errors.js";
import type { Frame } from "../frame/frame.js";
import type { Settings } from "../server/settings.js";
import { type Chunks, type Destination, streamDestination } from "./destination.js";
import { fileDestination } from "./file-destination.js";
import { folderDestination } from "./folder-destination.js";
import type { UnloadOptions, UnloadSummary } from "./options.js";
import { parquetFiles } from "./parquet-files.js";
import { splitIntoParts } from "./parts.js";
import { type OutputPlan, partExtension, planOutput } from "./plan.js";
import type { Result } from "./result.js";
import { decodeRows } from "./row-decoder.js";
import type { Selection } from "./selection.js";
import { textFiles } from "./text-files.js";
import { withResult } from "./with-result.js";

/** Writes a table or a query's result. Unless the output is a stream, a failure leaves what was there untouched. */
export async function unload(settings: Settings, selection: Selection, options: UnloadOptions): Promise<UnloadSummary> {
  const started = performance.now();
  const plan = await planOutput(options);
  const destination = await openDestination(plan, options);
  try {
    const totals = await withResult(settings, selection, options, (result) => copy(result, destination, plan, options));
    throwIfAborted(options.signal);
    const files = await destination.publish();
    return { ...totals, files, seconds: Math.round(performance.now() - started) / 1000, format: plan.format };
  } finally {
    await destination.close();
  }
}

async function openDestination(plan: OutputPlan, options: UnloadOptions): Promise<Destination> {
  const { output, signal } = options;
  if (typeof output !== "string") return streamDestination(output, "the output", signal);
  return plan.isFolder ? folderDestination(output, partExtension(plan), options) : fileDestination(output, signal);
}

async function copy(
  result: Result,
  destination: Destination,
  plan: OutputPlan,
  options: UnloadOptions,
): Promise<{ rows: number; bytes: number }> {
  const totals = { rows: 0, bytes: 0 };
  const columns = await result.columns();
  const isParquet = plan.format === "parquet";

  async function* frames(): AsyncGenerator<Frame> {
    for await (const frame of decodeRows(columns, result.batches(), { markInstants: isParquet })) {
      yield frame;
      totals.rows += frame.rows;
      options.onProgress?.({ phase: "unloading", rows: totals.rows });
    }
  }

  const parts = splitIntoParts(frames(), plan.maxFileRows);
  const files: AsyncIterable<Chunks> = isParquet
    ? parquetFiles(columns, parts, plan.compression, options)
    : textFiles(columns, parts, plan);
  for await (const file of files) totals.bytes += await destination.write(file);
  return totals;
}
