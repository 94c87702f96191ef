import { throwIfAborted, usageError } from "../base/errors.js";
import { requireChoice, requireWholeNumber } from "../base/option-checks.js";
import type { TaskOptions } from "../base/task.js";
import type { SourceColumn } from "../frame/frame.js";
import type { OpenSources, Source } from "../frame/source.js";
import type { ReadOptions } from "../read/options.js";
import type { ValueOptions } from "../schema/value-options.js";
import { parseTimeZone } from "../values/time-zone.js";
import { type Row, rowsOf } from "./rows.js";

export interface InputOptions extends ReadOptions, ValueOptions {}

export interface StreamOptions extends InputOptions {
  /** What messages call it. */
  name?: string;
}

export interface RowsOptions extends ValueOptions {
  /** The columns, in order. A column without a type has it inferred. */
  schema?: readonly SourceColumn[];
}

type Open = (task: TaskOptions) => Promise<OpenSources>;

/**
 * Rows that have not been read yet: a file, a stream, a program's own values, or a result.
 * It can be used any number of times, by one call at a time.
 */
export class DataFrame {
  readonly #open: Open;
  readonly #isOneShot: boolean;
  readonly #values: ValueOptions;
  /** What can be read only once stays open, with its copy, until `close`. */
  #kept: Promise<OpenSources> | undefined;
  readonly #abort = new AbortController();
  #task: TaskOptions | undefined;
  #isClosed = false;

  /** @internal */
  constructor(
    open: Open,
    isOneShot: boolean,
    { decimal, dateOrder, timezone, allText, types, sampleRows }: ValueOptions,
  ) {
    requireChoice("--decimal", decimal, [".", ","]);
    requireChoice("--date-order", dateOrder, ["dmy", "mdy", "ymd"]);
    requireWholeNumber("--sample-rows", sampleRows, 1);
    parseTimeZone(timezone);
    this.#open = open;
    this.#isOneShot = isOneShot;
    this.#values = { decimal, dateOrder, timezone, allText, types, sampleRows };
  }

  /** Each row as an object. No value is rounded: see `Value`. */
  async *rows(task: TaskOptions = {}): AsyncGenerator<Row> {
    const opened = await this.#acquire(task);
    try {
      for (const source of opened.sources) yield* rowsOf(source, task);
    } finally {
      await opened.close();
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Row> {
    return this.rows();
  }

  async toArray(task: TaskOptions = {}): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const row of this.rows(task)) rows.push(row);
    return rows;
  }

  /** Frees the temporary copy of a stream, an iterator or a result. Files and arrays hold nothing. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#abort.abort();
    const kept = await this.#kept?.catch(() => undefined);
    this.#kept = undefined;
    await kept?.close();
  }

  /** @internal */
  async use<T>(task: TaskOptions, work: (sources: readonly Source[], values: ValueOptions) => Promise<T>): Promise<T> {
    const opened = await this.#acquire(task);
    try {
      return await work(opened.sources, this.#values);
    } finally {
      await opened.close();
    }
  }

  async #acquire(task: TaskOptions): Promise<OpenSources> {
    if (this.#isClosed) throw usageError("this frame has been closed");
    throwIfAborted(task.signal);
    if (!this.#isOneShot) return this.#open(task);
    if (this.#task) throw usageError("a frame of a stream, an iterator or a result serves one call at a time");
    this.#task = task;
    const abort = (): void => this.#abort.abort(task.signal?.reason);
    task.signal?.addEventListener("abort", abort);
    const release = (): Promise<void> => {
      task.signal?.removeEventListener("abort", abort);
      this.#task = undefined;
      return Promise.resolve();
    };
    try {
      this.#kept ??= this.#open({
        signal: this.#abort.signal,
        onNotice: (notice) => this.#task?.onNotice?.(notice),
        onProgress: (progress) => this.#task?.onProgress?.(progress),
      });
      return { sources: (await this.#kept).sources, close: release };
    } catch (error) {
      await release();
      throw error;
    }
  }
}

/** Paths, globs or folders; `-` is stdin. */
export function fromFile(paths: string | readonly string[], options: InputOptions = {}): DataFrame {
  const inputs = typeof paths === "string" ? [paths] : [...paths];
  const open: Open = async (task) => (await import("../read/open-sources.js")).openSources(inputs, options, task);
  return new DataFrame(open, inputs.includes("-"), options);
}

/** The bytes of a file in any of the formats. */
export function fromStream(stream: AsyncIterable<Uint8Array | string>, options: StreamOptions = {}): DataFrame {
  const input = { stream, name: options.name };
  const open: Open = async (task) => (await import("../read/open-sources.js")).openSources([input], options, task);
  return new DataFrame(open, true, options);
}

/** Objects keyed by column name, or arrays in column order. */
export function fromRows(rows: Iterable<object> | AsyncIterable<object>, options: RowsOptions = {}): DataFrame {
  const open: Open = async (task) => (await import("../read/rows/open-rows.js")).openRows(rows, options.schema, task);
  return new DataFrame(open, !Array.isArray(rows), options);
}
