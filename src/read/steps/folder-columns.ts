import { type Frame, type SourceColumn, Tag } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";
import type { TextInput } from "../input.js";
import type { FolderValue } from "../list-inputs.js";
import { Rearranger, type Step, deriveFrame, deriveSource } from "./derive.js";

/** Some writers keep a partition's column in its files too; then the file's own stands. */
export function newFolderValues(values: readonly FolderValue[], columns: readonly SourceColumn[]): FolderValue[] {
  return values.filter(({ name }) => !columns.some((column) => column.name.toLowerCase() === name.toLowerCase()));
}

/** Adds a column for each `key=value` folder. `text` is what the source reads, unless that is Parquet. */
export function folderColumns(all: readonly FolderValue[], text?: TextInput): Step {
  const step: Step = (source) => {
    const values = newFolderValues(all, source.columns);
    const known = [...source.columns, ...values.map(({ name }) => ({ name }))];
    const isDelimited = source.detected.delimiter !== undefined;
    return deriveSource(source, step, {
      columns: known,
      fingerprint: () => fingerprintWith(source, all),
      beginPass() {
        const add = cellAdder(known, values);
        if (isDelimited || values.length === 0) return add;
        const record = (frame: Frame) => (row: number) => withMembers(frame.record(row), values, text);
        return (frame) => deriveFrame(add(frame), { record: record(frame) });
      },
    });
  };
  return step;
}

/** `known` ends with the folders' columns. Those that a frame gains come after them, so that no index moves. */
function cellAdder(known: readonly SourceColumn[], values: readonly FolderValue[]): (frame: Frame) => Frame {
  const first = known.length - values.length;
  const rearranger = new Rearranger();
  const valueBytes = values.reduce((sum, { value }) => sum + Buffer.byteLength(value ?? ""), 0);
  let bytes = Buffer.alloc(0);
  let columns = known;
  return (frame) => {
    if (frame.columns.length + values.length > columns.length) columns = [...known, ...frame.columns.slice(first)];
    const origins = columns.map((_, index) =>
      index < first ? index : index < known.length ? -1 : index - values.length,
    );
    const wider = rearranger.rearrange(frame, columns, origins);
    const { starts, ends, tags } = wider;
    const cells = frame.rows * columns.length;

    let used = 0;
    for (let cell = 0; cell < cells; cell++) if (ends[cell]! > used && tags[cell] !== Tag.Null) used = ends[cell]!;
    used = Math.min(used, frame.bytes.length);
    if (bytes.length < used + valueBytes) bytes = Buffer.allocUnsafe(2 * (used + valueBytes));
    frame.bytes.copy(bytes, 0, 0, used);

    values.forEach(({ value }, index) => {
      if (value === null) return;
      const start = used;
      used += bytes.write(value, start);
      for (let cell = first + index; cell < cells; cell += columns.length) {
        starts[cell] = start;
        ends[cell] = used;
        tags[cell] = Tag.Untyped;
      }
    });
    return deriveFrame(wider, { bytes });
  };
}

/** A JSON object with the values as its first members. Anything else stays as it is. */
function withMembers(record: Buffer, values: readonly FolderValue[], text: TextInput | undefined): Buffer {
  const written = (json: string): Buffer => text?.asWritten(Buffer.from(json)) ?? Buffer.from(json);
  const [, isEmpty] = /^[\s\0]*\{[\s\0]*(\}?)/.exec(record.toString("latin1", 0, 4096)) ?? [];
  if (isEmpty === undefined) return record;
  const members = values
    .map(({ name, value }) => `${JSON.stringify(name)}:${JSON.stringify(value)}`)
    .join()
    .replace(/[\x7f-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const brace = written("{");
  const inside = record.indexOf(brace) + brace.length;
  return Buffer.concat([
    record.subarray(0, inside),
    written(isEmpty ? members : `${members},`),
    record.subarray(inside),
  ]);
}

async function fingerprintWith(source: Source, values: readonly FolderValue[]): Promise<string> {
  const { createHash } = await import("node:crypto");
  const pairs = values.map(({ name, value }) => [name, value]);
  return createHash("sha256")
    .update(JSON.stringify([await source.fingerprint(), pairs]))
    .digest("hex");
}
