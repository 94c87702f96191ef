import { Tag } from "../../frame/frame.js";
import { dialectFlag } from "./detect-dialect.js";
import type { Table } from "./detect-table.js";
import type { Tokenizer } from "./tokenizer.js";
import { PLAIN, type Watcher } from "./watcher.js";

const { Null: NULL } = Tag;

/** A dump writes '' as an empty field. It shows by `\N` beside those, or by tabs and no header. */
export function watchEmptyFields({ dialect, header, kinds, width }: Table): Watcher {
  const isLikeDump = dialect.delimiter === "\t" && !header;
  let hasMark = false;
  let line: number | undefined;
  let isInText = false;
  return (batch, { marks }) => {
    hasMark ||= marks.length > 0;
    for (let cell = -1; !isInText && (cell = nextEmpty(batch, cell + 1)) >= 0;) {
      const kind = kinds[cell % width];
      line ??= batch.lines[Math.floor(cell / width)];
      isInText = !isLikeDump || (kind !== "number" && kind !== "date");
    }
    if (line === undefined || !(hasMark || (isLikeDump && isInText))) return undefined;
    const asText = { reading: "a \\N that is text", flag: "--dialect postgres-csv" };
    return {
      code: "GUESSED_NULL",
      line,
      chosen: "empty fields are read as NULL",
      evidence: `that is usual, though the file ${hasMark ? "also has \\N" : "could be a dump"}`,
      alternatives: [
        { reading: "empty strings", flag: dialect.delimiter === "\t" ? dialectFlag("mysql", header) : "--empty text" },
        ...(hasMark && dialect.delimiter === "," ? [asText] : []),
      ],
      ...PLAIN,
    };
  };
}

/** PostgreSQL and SQLite write the text `\N` bare in CSV. Among numbers or dates it can only be NULL. */
export function watchNullMarks({ kinds, width, dialect }: Table): Watcher {
  return (batch, { marks }) => {
    if (marks.length === 0) return undefined;
    if (marks.some((cell) => kinds[cell % width] === "number" || kinds[cell % width] === "date")) return "settled";
    return {
      code: "GUESSED_NULL",
      line: batch.lines[Math.floor(marks[0]! / width)],
      chosen: "\\N is read as NULL",
      evidence: "dumps write it so, though here it is only in text columns",
      alternatives: [
        { reading: "text", flag: `--dialect postgres-csv${dialect.delimiter === "," ? "" : " --delimiter none"}` },
      ],
      ...PLAIN,
    };
  };
}

function nextEmpty({ tags, starts, ends, rows, width }: Tokenizer, from: number): number {
  const cells = rows * width;
  for (let cell = from; cell < cells; cell++) if (tags[cell] === NULL && ends[cell] === starts[cell]) return cell;
  return -1;
}
