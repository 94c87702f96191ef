import { cellText, type Frame, Tag } from "../../src/frame/frame.js";

const TAG_NAMES = Object.fromEntries(Object.entries(Tag).map(([name, tag]) => [tag, name]));

/** Everything in a pass. Rows are padded to the last frame's columns, and a faulted row is its reason. */
export async function collect(frames: AsyncIterable<Frame>) {
  const rows: ((string | null)[] | string)[] = [];
  const tags: string[][] = [];
  const places: number[] = [];
  const records: string[] = [];
  let names: string[] = [];
  let skipped = 0;
  for await (const frame of frames) {
    names = frame.columns.map(({ name }) => name);
    skipped += frame.skipped;
    for (let row = 0; row < frame.rows; row++) {
      rows.push(frame.faults.get(row)?.reason ?? names.map((_, column) => cellText(frame, row, column)));
      tags.push(names.map((_, column) => TAG_NAMES[frame.tags[row * names.length + column]!]!));
      places.push(frame.places[row]!);
      records.push(frame.record(row).toString());
    }
  }
  for (const row of rows) while (typeof row !== "string" && row.length < names.length) row.push(null);
  return { names, rows, tags, places, records, skipped };
}
