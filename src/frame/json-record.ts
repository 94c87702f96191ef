import { cellText, type Frame, Tag } from "./frame.js";

/** A row as a JSON line that loads again, for sources that are not text. A repeated name gains `_2`. */
export function jsonRecord(frame: Frame, row: number): Buffer {
  const taken = new Set<string>();
  const members = frame.columns.map(({ name }, column) => {
    let key = name;
    for (let suffix = 2; taken.has(key); suffix++) key = `${name}_${suffix}`;
    taken.add(key);
    const text = cellText(frame, row, column);
    const tag = frame.tags[row * frame.columns.length + column];
    const isJson = tag === Tag.Number || tag === Tag.LongNumber || tag === Tag.Boolean || tag === Tag.Json;
    return `${JSON.stringify(key)}:${isJson ? text : JSON.stringify(text)}`;
  });
  return Buffer.from(`{${members.join(",")}}\n`);
}
