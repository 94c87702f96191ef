import { Tag } from "../../frame/frame.js";
import { dialectFlag } from "./detect-dialect.js";
import type { Table } from "./detect-table.js";
import type { Tokenizer } from "./tokenizer.js";
import { bytesOf, PLAIN, type Watcher } from "./watcher.js";

/** A dump writes '' as an empty field. It shows by `\N` beside those, or by tabs and no header. */
export function watchEmptyFields({ dialect, header, kinds, width }: Table): Watcher {
  const isLikeDump = dialect.delimiter === "\t" && !header;
  let hasMark = false;
  let line: number | undefined;
  let isInText = false;
  return (batch) => {
    const { tags, starts, ends, lines, rows } = batch;
    hasMark ||= nullMarksIn(batch).length > 0;
    const first = isInText ? -1 : Buffer.from(tags.buffer, 0, rows * width).indexOf(Tag.Null);
    for (let cell = first; cell >= 0 && cell < rows * width && !isInText; cell++) {
      if (tags[cell] !== Tag.Null || ends[cell] !== starts[cell]) continue;
      const kind = kinds[cell % width];
      line ??= lines[Math.floor(cell / width)];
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
  return (batch) => {
    const cells = nullMarksIn(batch);
    if (cells.length === 0) return undefined;
    if (cells.some((cell) => kinds[cell % width] === "number" || kinds[cell % width] === "date")) return "settled";
    return {
      code: "GUESSED_NULL",
      line: batch.lines[Math.floor(cells[0]! / width)],
      chosen: "\\N is read as NULL",
      evidence: "dumps write it so, though here it is only in text columns",
      alternatives: [
        { reading: "text", flag: `--dialect postgres-csv${dialect.delimiter === "," ? "" : " --delimiter none"}` },
      ],
      ...PLAIN,
    };
  };
}

function nullMarksIn(batch: Tokenizer): number[] {
  const { tags, starts, ends, rows, width } = batch;
  const cells: number[] = [];
  if (!bytesOf(batch).includes("\\N")) return cells;
  for (let cell = 0; cell < rows * width; cell++)
    if (tags[cell] === Tag.Null && ends[cell] === starts[cell]! + 2) cells.push(cell);
  return cells;
}
