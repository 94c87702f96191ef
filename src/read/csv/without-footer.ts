import { CR, LF } from "../../values/ascii.js";
import { type DelimitedText, tokenize } from "./tokenize.js";

interface HeldBatch {
  bytes: Buffer;
  /** Where in `bytes` each record starts. */
  starts: number[];
}

/** The text without its last `count` records. Empty lines at the very end, which nobody sees, do not count as any. */
export async function* withoutFooter(
  text: DelimitedText,
  count: number,
  onDropped: (records: number) => void,
): AsyncGenerator<Buffer> {
  const held: HeldBatch[] = [];
  let records = 0;
  let emptyAtEnd = 0;
  for await (const { bytes, rows, recordStarts, recordEnds } of tokenize(text, 0)) {
    const first = recordStarts[0]!;
    const starts = Array.from(recordStarts.subarray(0, rows));
    for (const start of starts) emptyAtEnd = bytes[start] === LF || bytes[start] === CR ? emptyAtEnd + 1 : 0;
    held.push({
      bytes: Buffer.from(bytes.subarray(first, recordEnds[rows - 1])),
      starts: starts.map((start) => start - first),
    });
    records += rows;

    while (records > count + emptyAtEnd) {
      const oldest = held[0]!;
      const released = oldest.starts.splice(0, records - count - emptyAtEnd);
      records -= released.length;
      if (oldest.starts.length === 0) held.shift();
      yield oldest.bytes.subarray(released[0], oldest.starts[0]);
    }
  }
  onDropped(records);
}
