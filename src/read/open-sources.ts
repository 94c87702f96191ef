import { CsExportError, hasCode, throwIfAborted } from "../base/errors.js";
import type { Notice } from "../base/notices.js";
import type { TaskOptions } from "../base/task.js";
import { type TempFolder, createTempFolder } from "../base/temp-folder.js";
import type { OpenSources, Source } from "../frame/source.js";
import { StoredStream } from "../store/stored-stream.js";
import { UnpackedInput } from "./bytes/unpacked-input.js";
import { checkOptions } from "./check-options.js";
import type { ByteInput } from "./input.js";
import { type Input, listInputs } from "./list-inputs.js";
import { openSource, withOrigin } from "./open-source.js";
import type { ReadOptions } from "./options.js";
import { ownNameOf } from "./bytes/own-name.js";

export type { Input };

/**
 * A source for each file or stream that the inputs stand for. Where there are several, one that cannot be opened
 * becomes a source with no columns whose `frames` throws, so that it fails alone.
 */
export async function openSources(
  inputs: readonly Input[],
  options: ReadOptions,
  task: TaskOptions,
): Promise<OpenSources> {
  options = await checkOptions(options);
  const listed = await listInputs(inputs, task);
  if (listed.length === 0) return { sources: [], close: async () => {} };
  let folder: Promise<TempFolder> | undefined;
  const tempFolder = async (): Promise<string> => (await (folder ??= createTempFolder())).path;

  async function close(): Promise<void> {
    (await folder?.catch(() => undefined))?.remove();
    for (const { stored } of listed) if (stored instanceof StoredStream) await stored.close();
  }

  try {
    const taskFor = withoutRepeatedNotes(task);
    const sources: Source[] = [];
    const failures = new Map<Source, CsExportError>();
    for (const input of listed) {
      throwIfAborted(task.signal);
      const bytes = new UnpackedInput(input.stored, input.stem, tempFolder);
      const origin = { stored: input.stored, ownName: input.stem === undefined ? undefined : ownNameOf(bytes.name) };
      try {
        sources.push(withOrigin(await openSource(input, bytes, options, taskFor(bytes.name)), origin));
      } catch (error) {
        if (!(error instanceof CsExportError) || hasCode(error, "ABORTED", "USAGE")) throw error;
        sources.push({ ...failedSource(bytes, error), origin });
        failures.set(sources.at(-1)!, error);
      }
    }
    if (failures.size === sources.length) throw failures.get(sources[0]!)!;
    const finish = await finishingSteps(options, sources);
    return { sources: sources.map((source) => (failures.has(source) ? source : finish(source))), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function finishingSteps({ columns, nulls }: ReadOptions, sources: Source[]): Promise<(source: Source) => Source> {
  const steps = [
    columns && (await (await import("./steps/select-columns.js")).selectColumns(columns, sources)),
    nulls?.length ? (await import("./steps/null-markers.js")).nullMarkers(nulls) : undefined,
  ];
  return (source) => steps.reduce((result, step) => step?.(result) ?? result, source);
}

function failedSource(bytes: ByteInput, error: CsExportError): Source {
  const { name, stem, path, size, compression } = bytes;
  return {
    name,
    stem,
    path,
    size,
    unit: "line",
    detected: { format: "csv", compression },
    columns: [],
    rejectsPreamble: () => Buffer.alloc(0),
    frames: () => ({ [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(error) }) }),
    fingerprint: () => bytes.fingerprint(),
  };
}

/** Gives each file a task that passes a note on only if no other file gave one like it. */
function withoutRepeatedNotes(task: TaskOptions): (file: string) => TaskOptions {
  const gists = new Set<string>();
  function notify(file: string, notice: Notice): void {
    const gist = notice.message.replace(file, "").replace(/line \d+|".*"/g, "");
    if (notice.level === "warning" || gists.size < gists.add(gist).size) task.onNotice?.(notice);
  }
  return (file) => ({ ...task, onNotice: (notice) => notify(file, notice) });
}
