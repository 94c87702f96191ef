import { CsExportError, messageOf, throwIfAborted } from "../../base/errors.js";
import { loadDuckDb } from "../../base/duckdb.js";
import type { TaskOptions } from "../../base/task.js";
import type { Frame, SourceColumn } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";
import type { ByteInput } from "../input.js";
import { MAX_COLUMNS } from "../limits.js";
import { type Footer, readFooter } from "./footer.js";
import { verifyPageChecksums } from "./page-checksums.js";
import type { Scan } from "./scan.js";

const LONGEST_QUOTED_MESSAGE = 200;

export async function openParquet(bytes: ByteInput, task: TaskOptions): Promise<Source> {
  const file = bytes.name;
  let columns: SourceColumn[];
  try {
    const path = await bytes.asFile();
    const footer = await readFooter(path, file);
    if (footer.columns.length > MAX_COLUMNS) {
      throw new CsExportError("INPUT_LIMIT", `there are more than ${MAX_COLUMNS} columns`, { file });
    }
    await verifyPageChecksums(path, footer.chunks, file, task.signal);
    const scan = await openScan(path, footer, false);
    scan.close();
    columns = footer.columns.map(({ name, required }, index) => {
      return { name: name.trim(), type: scan.plans[index]!.decoder.type, required };
    });
  } catch (error) {
    throw explain(error, file);
  }
  return {
    name: file,
    stem: bytes.stem,
    path: bytes.path,
    unit: "row",
    size: bytes.size,
    detected: { format: "parquet", compression: bytes.compression },
    columns,
    rejectsPreamble: () => Buffer.alloc(0),
    frames: passes(bytes, columns, task.signal),
    fingerprint: () => bytes.fingerprint(),
  };
}

/** What imports DuckDB is itself imported late. */
async function openScan(path: string, footer: Footer, withRows: boolean): Promise<Scan> {
  loadDuckDb();
  return (await import("./scan.js")).Scan.open(path, footer, withRows);
}

function passes(bytes: ByteInput, columns: SourceColumn[], signal?: AbortSignal): Source["frames"] {
  const file = bytes.name;
  let uncheckedText = false;
  return async function* (): AsyncGenerator<Frame> {
    const { ChunkFrames } = await import("./chunk-frames.js");
    const frames = new ChunkFrames(columns);
    for (;;) {
      let scan: Scan | undefined;
      try {
        const path = await bytes.asFile();
        const footer = await readFooter(path, file, uncheckedText);
        scan = await openScan(path, footer, true);
        for await (const chunk of scan.chunks(frames.rows, signal)) {
          throwIfAborted(signal);
          yield* frames.of(chunk, scan.plans, footer.rows);
        }
        if (frames.rows === footer.rows) return;
        throwIfAborted(signal);
        await scan.throwFailure();
        throw new Error(`its footer promises ${footer.rows} rows, but ${frames.rows} could be read`);
      } catch (error) {
        throwIfAborted(signal);
        if (uncheckedText || !messageOf(error).includes("Invalid string encoding")) throw explain(error, file);
        // DuckDB refuses the whole file for one bad string. Going on with our own check finds the very rows.
        uncheckedText = true;
      } finally {
        scan?.close();
      }
    }
  };
}

function explain(cause: unknown, file: string): CsExportError {
  if (cause instanceof CsExportError) return cause;
  const message = messageOf(cause).split("\n")[0]!.slice(0, LONGEST_QUOTED_MESSAGE);
  if (/^Out of Memory/.test(message)) {
    const hint = "Write the file with smaller pages or row groups.";
    return new CsExportError("INPUT_LIMIT", `the Parquet file needs too much memory: ${message}`, {
      file,
      hint,
      cause,
    });
  }
  if (/unsupported|not (yet )?(implemented|supported)|only supported/i.test(message)) {
    const hint = "Write the file again with Snappy, gzip or zstd, and the writer's default encodings.";
    return new CsExportError("INPUT_UNSUPPORTED", `cannot decode this Parquet file: ${message}`, { file, hint, cause });
  }
  const code = (cause as NodeJS.ErrnoException).syscall ? "INPUT_UNREADABLE" : "INPUT_MALFORMED";
  return new CsExportError(code, `cannot read this Parquet file: ${message}`, { file, cause });
}
