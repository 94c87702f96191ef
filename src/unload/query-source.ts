import { createHash } from "node:crypto";
import { throwIfAborted } from "../base/errors.js";
import { Spool } from "../base/spool.js";
import { inform, type TaskOptions } from "../base/task.js";
import type { Frame, SourceColumn } from "../frame/frame.js";
import type { OpenSources, Source } from "../frame/source.js";
import type { Settings } from "../server/settings.js";
import type { Result } from "./result.js";
import type { ResultColumn } from "./result-column.js";
import { decodeRows } from "./row-decoder.js";
import type { Selection } from "./selection.js";
import { TypeSurvey } from "./type-survey.js";
import { withResult } from "./with-result.js";

/** A result whose batches lie in a spool, one after another. */
interface Stored {
  columns: readonly ResultColumn[];
  declared: readonly SourceColumn[];
  batchSizes: number[];
  rows: number;
  fingerprint: string;
}

/**
 * Reads the whole result into a spool. So every pass gives the same rows, the types hold all of them,
 * and no lock or snapshot is left on the server to get in the way of a load into the same table.
 */
export async function openQuery(settings: Settings, selection: Selection, task: TaskOptions): Promise<OpenSources> {
  const spool = new Spool();
  try {
    const stored = await withResult(settings, selection, task, (result) => store(result, spool, task));
    const stem = "table" in selection ? selection.table : undefined;
    const source: Source = {
      name: stem ?? "query",
      stem,
      unit: "row",
      size: spool.size,
      detected: { format: "rows" },
      columns: stored.declared,
      rejectsPreamble: () => Buffer.alloc(0),
      frames: () => replay(stored, spool, task),
      fingerprint: () => Promise.resolve(stored.fingerprint),
    };
    return { sources: [source], close: () => spool.close() };
  } catch (error) {
    await spool.close();
    throw error;
  }
}

async function store(result: Result, spool: Spool, task: TaskOptions): Promise<Stored> {
  const columns = await result.columns();
  const survey = new TypeSurvey(columns, { booleans: false });
  const hash = createHash("sha256").update(JSON.stringify(columns.map(({ name }) => name)));
  const batchSizes: number[] = [];
  let rows = 0;

  async function* spooled(): AsyncGenerator<Buffer> {
    for await (const batch of result.batches()) {
      await spool.append(batch);
      hash.update(batch);
      batchSizes.push(batch.length);
      yield batch;
    }
  }

  for await (const frame of decodeRows(columns, spooled(), { markInstants: true })) {
    survey.observe(frame);
    rows += frame.rows;
    task.onProgress?.({ phase: "unloading", rows });
  }
  for (const fallback of survey.fallbacks) inform(task, fallback);
  const declared = survey.types.map((type, index) => ({ name: columns[index]!.name.trim(), type }));
  return { columns, declared, batchSizes, rows, fingerprint: hash.digest("hex") };
}

async function* replay(stored: Stored, spool: Spool, task: TaskOptions): AsyncGenerator<Frame> {
  async function* batches(): AsyncGenerator<Buffer> {
    let position = 0;
    for (const size of stored.batchSizes) {
      throwIfAborted(task.signal);
      yield await spool.read(Buffer.allocUnsafe(size), position);
      position += size;
    }
  }

  for await (const frame of decodeRows(stored.columns, batches(), { markInstants: true, columns: stored.declared })) {
    yield { ...frame, fraction: frame.places[frame.rows - 1]! / stored.rows };
  }
}
