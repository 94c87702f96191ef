import type { Guess } from "../../base/notices.js";
import { Tag } from "../../frame/frame.js";
import { BACKSLASH, SPACE } from "../../values/ascii.js";
import type { ReadOptions } from "../options.js";
import { dialectFlag } from "./detect-dialect.js";
import { dumpsWith, escapesIn } from "./detect-dump.js";
import type { Table } from "./detect-table.js";
import { watchMergedRows, watchNeedlessQuotes } from "./watch-quotes.js";
import { bytesOf, type Watcher } from "./watcher.js";

const HASH = 0x23;
const PLAIN = { flag: "--dialect none", options: { dialect: "none" } };

/** For one pass: a watcher for each reading that no option states, and that a later row may put in doubt. */
export function watchersFor(table: Table, options: ReadOptions): Watcher[] {
  const { dialect, syntax } = table;
  const isPlain = syntax.name === undefined && options.escape === undefined && !dialect.widths;
  const isQuoteOpen = options.quote === undefined && syntax.exporter.quote === undefined && dialect.quote === '"';
  return [
    isPlain && watchEscapes(table),
    isPlain && options.empty === undefined && watchEmptyFields(table),
    isQuoteOpen && watchMergedRows(table),
    isQuoteOpen && dialect.delimiter === "\t" && watchNeedlessQuotes(table),
    options.comment === undefined && !syntax.exporter.isExact && watchComments(table),
    table.hasRawBytes && options.encoding === undefined && watchLegacyText(),
  ].filter((watcher) => watcher !== false);
}

/** Backslashes that a dump could all have written. In CSV only `\N` makes that likely. */
function watchEscapes({ dialect: { delimiter }, header, width }: Table): Watcher {
  const escapes = new Set<string>();
  return (batch) => {
    const bytes = bytesOf(batch);
    if (!bytes.includes(BACKSLASH)) return undefined;
    const text = bytes.toString("latin1");
    const isTabbed = delimiter === "\t" || width === 1;
    // The commonest case, \N alone, needs no closer look.
    const at = text.search(/\\(?!N)/);
    for (const character of at < 0 ? "N" : escapesIn(text, delimiter)) escapes.add(character);
    const [name] = dumpsWith(new Set([...escapes].filter((one) => isTabbed || !`"${delimiter}`.includes(one))), header);
    if (!name) return "settled";
    if (at < 0 || !(isTabbed || escapes.has("N"))) return undefined;
    return {
      code: "GUESSED_DIALECT",
      line: batch.lines[batch.recordEnds.findIndex((end) => end > batch.recordStarts[0]! + at)],
      chosen: "backslashes are read as text",
      evidence: "nothing else points to a dump, though each could be an escape",
      alternatives: [{ reading: "a dump", flag: isTabbed ? dialectFlag(name, header) : "--escape '\\'" }],
      ...PLAIN,
    };
  };
}

/** A dump writes '' as an empty field. It shows by `\N` beside those, or by tabs and no header. */
function watchEmptyFields({ dialect, header, kinds, width }: Table): Watcher {
  const isLikeDump = dialect.delimiter === "\t" && !header;
  let hasMark = false;
  let line: number | undefined;
  let isInText = false;
  return (batch) => {
    const { tags, starts, ends, lines, rows } = batch;
    hasMark ||=
      bytesOf(batch).includes("\\N") && tags.some((tag, at) => tag === Tag.Null && at < rows * width && isMark(at));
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

    function isMark(cell: number): boolean {
      return ends[cell] === starts[cell]! + 2;
    }
  };
}

/** A comment that happens to have the table's number of fields. */
function watchComments({ kinds, width }: Table): Watcher {
  const pattern = kinds[0] === "number" || kinds[0] === "date" ? /^#(?![A-Z/0]+[!?]?(\W|$))/ : /^#+ \S/;
  return ({ bytes, rows, recordStarts, recordEnds, lines }, faults) => {
    for (let row = 0; row < rows; row++) {
      const start = recordStarts[row]!;
      if (bytes[start] !== HASH || faults.has(row)) continue;
      if (!pattern.test(bytes.toString("latin1", start, Math.min(start + 12, recordEnds[row]!)))) continue;
      return {
        code: "GUESSED_COMMENT",
        line: lines[row],
        chosen: "a line that starts with # is read as a row",
        evidence: `it has the table's ${width === 1 ? "one field" : `${width} fields`}`,
        alternatives: [{ reading: "comments", flag: "--comment '#'" }],
        flag: "--comment ''",
        options: { comment: "" },
      };
    }
    return undefined;
  };
}

/** A dump has each column in its own character set, so what is not UTF-8 may be text after all. */
function watchLegacyText(): Watcher {
  const isWordy = (cell: Buffer): boolean =>
    cell.every((byte) => byte >= SPACE) && /[a-z]{2}[\xc0-\xff]|[\xc0-\xff][a-z]{2}/.test(cell.toString("latin1"));
  return ({ bytes, starts, ends, tags, rows, width, lines }): Guess | undefined => {
    const cells = Buffer.from(tags.buffer, 0, rows * width);
    const found: number[] = [];
    for (let cell = -1; found.length < 100 && (cell = cells.indexOf(Tag.Binary, cell + 1)) >= 0;) found.push(cell);
    const wordy = found.filter((cell) =>
      isWordy(bytes.subarray(starts[cell], Math.min(ends[cell]!, starts[cell]! + 999))),
    );
    const cell = wordy.find((one) => wordy.filter(inColumnOf(one)).length > found.filter(inColumnOf(one)).length / 2);
    if (cell === undefined) return undefined;
    return {
      code: "GUESSED_ENCODING",
      line: lines[Math.floor(cell / width)],
      chosen: "a field that looks like text is read as bytes",
      evidence: "it is not valid UTF-8",
      alternatives: [{ reading: "latin1 text in a dump with no binary column", flag: "--encoding windows-1252" }],
      flag: "--encoding utf-8",
      options: { encoding: "utf-8" },
    };

    function inColumnOf(one: number): (other: number) => boolean {
      return (other) => other % width === one % width;
    }
  };
}
