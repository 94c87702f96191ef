import { type Frame, type SourceColumn, Tag } from "../../frame/frame.js";
import { type Step, deriveFrame, deriveSource } from "./derive.js";

/** Settles what bare empty fields mean: as `stated`, or else as their format says. Those that are text become `''`. */
export function emptyFields(stated: "null" | "text" | undefined): Step {
  const step: Step = (source) => {
    const columns = source.columns.map((column) => (column.empty && stated ? { ...column, empty: stated } : column));
    if (!columns.some(({ empty }) => empty === "text" || (empty && stated))) return source;
    return deriveSource(source, step, {
      columns,
      beginPass() {
        // A copy, because a reader may make a reject record from its own tags.
        let tags = new Uint8Array(0);
        return (frame) => {
          const cells = frame.rows * frame.columns.length;
          if (tags.length < cells) tags = new Uint8Array(2 * cells);
          tags.set(frame.tags.subarray(0, cells));
          fillEmptyFields(frame, columns, tags);
          return deriveFrame(frame, { columns: [...columns, ...frame.columns.slice(columns.length)], tags });
        };
      },
    });
  };
  return step;
}

function fillEmptyFields(frame: Frame, columns: readonly SourceColumn[], tags: Uint8Array): void {
  const { starts, ends } = frame;
  const width = frame.columns.length;
  columns.forEach(({ empty }, column) => {
    if (empty !== "text") return;
    for (let cell = column, end = frame.rows * width; cell < end; cell += width)
      if (tags[cell] === Tag.Null && starts[cell] === ends[cell]) tags[cell] = Tag.String;
  });
}
