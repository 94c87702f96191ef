import { isQuoted, Tag } from "../../frame/frame.js";
import { dropSpaces, skipSpaces } from "../../values/white-space.js";
import { type Step, deriveSource } from "./derive.js";
import { CellEditor } from "./editor.js";

/** Drops white space round text. A bare field of white space alone becomes a bare empty field. */
export const trimText: Step = (source) =>
  deriveSource(source, trimText, {
    beginPass() {
      const editor = new CellEditor();
      return (frame) => {
        editor.begin(frame);
        const { bytes, columns } = frame;
        const { starts, ends, tags } = editor;
        for (let cell = 0, cells = frame.rows * columns.length; cell < cells; cell++) {
          const tag = tags[cell];
          if ((tag !== Tag.Untyped && tag !== Tag.String) || starts[cell] === ends[cell]) continue;
          const start = (starts[cell] = skipSpaces(bytes, starts[cell]!, ends[cell]!));
          const end = (ends[cell] = dropSpaces(bytes, start, ends[cell]!));
          if (start === end && columns[cell % columns.length]!.empty && !isQuoted(frame, cell)) tags[cell] = Tag.Null;
        }
        return editor.end(frame);
      };
    },
  });
