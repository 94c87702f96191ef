import { CsExportError, hasCode } from "../../base/errors.js";
import { inform, type TaskOptions } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import { FRAME_BYTES } from "../../frame/frame-builder.js";
import type { Frame } from "../../frame/frame.js";
import { placeIn, type Source } from "../../frame/source.js";
import type { TextInput } from "../input.js";
import type { ReadOptions } from "../options.js";
import { Keys } from "./keys.js";
import { detectLayout } from "./layout.js";
import { Pass, type PassSetup } from "./pass.js";
import type { WrappedRecords } from "./wrapper.js";

const SAMPLE_ROWS = 1000;

/** Reads JSON arrays, JSON Lines, and objects that are pretty-printed or simply follow each other. */
export async function openJson(text: TextInput, options: ReadOptions, task: TaskOptions): Promise<Source> {
  const { bytes } = text;
  if (options.skipFooter) warn(task, "OPTION_IGNORED", `${bytes.name} is JSON, to which --skip-footer does not apply.`);
  const layout = await detectLayout(text, options);
  const isOwnRecord = options.jsonPath !== undefined || /\.(jsonl|ndjson)(\.\w+)?$/i.test(bytes.name);
  if (layout.wrapped && !isOwnRecord) suggestPath(layout.wrapped, bytes.name, task);

  const keys = new Keys(bytes.name, layout.objects ? "object" : undefined);
  const setup: PassSetup = { text, options, layout, keys, signal: task.signal };
  const unit = layout.path === undefined ? "line" : "row";
  const header = await readSample(setup, unit);
  if (options.flatten && keys.shape === "object") {
    keys.forgetColumns();
    await readSample(setup, unit);
  }
  const reportMerges = mergeReporter(keys, bytes.name, task);
  reportMerges();

  return {
    name: bytes.name,
    stem: bytes.stem,
    path: bytes.path,
    unit,
    get size() {
      return bytes.size;
    },
    get detected() {
      const format = layout.byLine ? ("jsonl" as const) : ("json" as const);
      return { format, compression: bytes.compression, encoding: text.encoding, jsonPath: options.jsonPath };
    },
    columns: keys.columns,
    rejectsPreamble: () => Buffer.concat([text.byteOrderMark, header ?? Buffer.alloc(0)]),
    async *frames(): AsyncGenerator<Frame> {
      yield* new Pass(setup).frames();
      reportMerges();
    },
    fingerprint: () => bytes.fingerprint(),
  };
}

function suggestPath({ path, plain }: WrappedRecords, file: string, task: TaskOptions): void {
  const flag = `--json-path ${/^[\w.@]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`}`;
  if (!plain)
    return warn(
      task,
      "GUESSED_JSON_PATH",
      `${file} is one object, so it gives one row. For the records inside it, use ${flag}.`,
    );
  throw new CsExportError("INPUT_AMBIGUOUS", `the records seem to lie under ${JSON.stringify(path)}`, {
    file,
    hint: `Use ${flag} to load them, or --json-path . to load the whole object as one row.`,
  });
}

/** Learns the first columns, and returns the header if there is one. What is broken further on is left to the passes. */
async function readSample(setup: PassSetup, unit: Source["unit"]): Promise<Buffer | undefined> {
  const { keys, text } = setup;
  const pass = new Pass(setup);
  let rows = 0;
  let firstFault: CsExportError | undefined;
  try {
    for await (const frame of pass.frames()) {
      const [row, fault] = frame.faults.entries().next().value ?? [];
      if (fault) {
        const place = placeIn({ name: text.bytes.name, unit }, frame.places[row!]!);
        firstFault ??= new CsExportError("INPUT_MALFORMED", fault.reason, { ...place, hint: fault.hint });
      }
      rows += frame.rows;
      if (keys.columns.length > 0 ? pass.window.bytesRead > FRAME_BYTES : firstFault && rows >= SAMPLE_ROWS) break;
    }
  } catch (error) {
    if (rows === 0 || !hasCode(error, "INPUT_MALFORMED")) throw error;
  }
  if (keys.columns.length === 0 && firstFault) throw firstFault;
  return pass.header;
}

function mergeReporter(keys: Keys, file: string, task: TaskOptions): () => void {
  const reported = new Set<string>();
  return () => {
    for (const names of keys.merged) {
      const list = names.map((name) => JSON.stringify(name)).join(" and ");
      if (!reported.has(list))
        inform(task, `${file}: the keys ${list} never share a record, and are read as one column.`);
      reported.add(list);
    }
  };
}
