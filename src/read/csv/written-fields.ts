import type { Records } from "./cell-kinds.js";

const SAMPLED_RECORDS = 200;

/** A quoted field, by how the quotes inside it are written. */
export const QUOTED = {
  doubled: /"[^"]*(?:""[^"]*)*"/,
  spark: /"[^"\\]*(?:\\[\\"][^"\\]*)*"/,
  r: /"[^"]*?(?:\\"[^"]*?)*(?<!\\)"/,
};

/** The lines of a sample that are not empty, without a last one that may be cut. */
export function linesOf(sample: string): string[] {
  const lines = sample.split(/[\r\n]+/, SAMPLED_RECORDS).filter(Boolean);
  return lines.length > 2 && !/[\r\n]$/.test(sample) ? lines.slice(0, -1) : lines;
}

/**
 * The first records of a sample, their fields with the quotes on. `isSound`: no field has a quote but as `quoted` says.
 * The records end before the first that has, or that the sample cuts.
 */
export function writtenFields(
  sample: string,
  delimiter: string,
  quoted: RegExp,
): { records: Records; isSound: boolean } {
  const edge = `${literal(delimiter)}|\\r\\n?|\\n|$`;
  const field = new RegExp(`(${quoted.source}|[^"\\r\\n]*?)(${edge})`, "y");
  const records: string[][] = [];
  for (let record: string[] = []; field.lastIndex < sample.length && records.length < SAMPLED_RECORDS;) {
    const at = field.lastIndex;
    const [, text, end] = field.exec(sample) ?? [];
    if (text === undefined) return { records, isSound: records.length > 1 && isCutInQuotes(sample.slice(at), quoted) };
    record.push(text);
    if (end === delimiter) continue;
    if (record.length > 1 || text !== "") records.push(record);
    record = [];
  }
  return { records, isSound: true };
}

function isCutInQuotes(rest: string, quoted: RegExp): boolean {
  return new RegExp(`^${quoted.source}$`).test(`${rest.replace(/\\+$/, "")}"`);
}

/** A pattern that matches just this text. */
export function literal(text: string): string {
  return text === "" ? "(?!)" : text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
