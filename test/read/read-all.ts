import { type Frame, cellText } from "../../src/frame/frame.js";
import type { Source } from "../../src/frame/source.js";
import { type Input, openSources } from "../../src/read/open-sources.js";
import type { ReadOptions } from "../../src/read/options.js";
import { onTestFinished } from "vitest";
import { tempFile } from "../support/files.js";

/** One pass over a source, as plain data. */
export async function pass(source: Source) {
  const result = {
    columns: source.columns.map(({ name }) => name),
    rows: [] as (string | null)[][],
    lines: [] as number[],
    faults: [] as { line: number; reason: string; hint?: string; column?: number }[],
    records: [] as Buffer[],
    skipped: 0,
  };
  for await (const frame of source.frames()) {
    result.columns = frame.columns.map(({ name }) => name);
    result.skipped += frame.skipped;
    for (let row = 0; row < frame.rows; row++) {
      const fault = frame.faults.get(row);
      if (result.records.length < 100) result.records.push(Buffer.from(frame.record(row)));
      if (fault) {
        result.faults.push({ line: frame.places[row]!, ...fault });
      } else {
        result.rows.push(cellsOf(frame, row));
        result.lines.push(frame.places[row]!);
      }
    }
  }
  return result;
}

export function cellsOf(frame: Frame, row: number) {
  return frame.columns.map((_, column) => cellText(frame, row, column));
}

/** The sources stay open until the test ends. */
export async function open(inputs: Input[], options: ReadOptions = {}, signal?: AbortSignal) {
  const notices: string[] = [];
  const { sources, close } = await openSources(inputs, options, { signal, onNotice: (n) => notices.push(n.message) });
  onTestFinished(close);
  return { sources, source: sources[0]!, notices };
}

export async function readInput(input: Input, options: ReadOptions = {}) {
  const { source, notices } = await open([input], options);
  return { ...(await pass(source)), source, notices: notices.join("\n") };
}

export function read(content: string | Uint8Array, options: ReadOptions = {}, name = "a.csv") {
  return readInput(tempFile(name, content), options);
}

export async function* inPieces(content: string | Buffer, size: number) {
  const bytes = Buffer.from(content);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
