import type { Guess } from "../../base/notices.js";
import { Tag } from "../../frame/frame.js";
import { CR, LF, QUOTE, SPACE } from "../../values/ascii.js";
import { dialectFlag } from "./detect-dialect.js";
import { dumpsWith, escapesIn } from "./detect-dump.js";
import type { Table } from "./detect-table.js";
import type { Tokenizer } from "./tokenizer.js";
import { bytesOf, MATCHED_BYTES, PLAIN, type Watcher } from "./watcher.js";
import { literal, QUOTED } from "./written-fields.js";

/** Backslashes that a dump could all have written. In CSV only `\N` makes that likely. */
export function watchEscapes({ dialect: { delimiter }, header, width }: Table): Watcher {
  const escapes = new Set<string>();
  let line: number | undefined;
  return (batch, { marks, escapeAt: at }) => {
    if (at < 0 && marks.length === 0) return undefined;
    const isTabbed = delimiter === "\t" || width === 1;
    // The commonest case, \N alone, needs no closer look.
    for (const character of at < 0 ? "N" : escapesIn(bytesOf(batch).toString("latin1"), delimiter))
      escapes.add(character);
    const [name] = dumpsWith(new Set([...escapes].filter((one) => isTabbed || !`"${delimiter}`.includes(one))), header);
    if (!name) return "settled";
    if (at >= 0 && [...escapes].some((one) => one !== "N")) line ??= lineAt(batch, at);
    if (line === undefined || !(isTabbed || escapes.has("N"))) return undefined;
    return {
      code: "GUESSED_DIALECT",
      line,
      chosen: "backslashes are read as text",
      evidence: "nothing else points to a dump, though each could be an escape",
      alternatives: [{ reading: "a dump", flag: isTabbed ? dialectFlag(name, header) : "--escape '\\'" }],
      ...PLAIN,
    };
  };
}

/** Spark doubles each backslash inside quotes, and never doubles a quote. */
export function watchQuotedEscapes({ dialect: { delimiter } }: Table): Watcher {
  const quoted = new RegExp(`(?<=^|\\n|${literal(delimiter)})${QUOTED.doubled.source}`, "g");
  return (batch, { escapeAt }) => {
    const bytes = bytesOf(batch);
    if (escapeAt < 0 || !bytes.includes("\\\\") || !bytes.includes(QUOTE)) return undefined;
    let at: number | undefined;
    for (const { 0: field, index } of bytes.toString("latin1", 0, MATCHED_BYTES).matchAll(quoted)) {
      if (/[\\"]/.test(field.slice(1, -1).replaceAll("\\\\", ""))) return "settled";
      if (field.includes("\\")) at ??= index;
    }
    if (at === undefined) return undefined;
    return {
      code: "GUESSED_DIALECT",
      line: lineAt(batch, at),
      chosen: "backslashes are read as text",
      evidence: "that is usual, though inside quotes they all come in pairs",
      alternatives: [{ reading: "Spark's output", flag: "--dialect spark" }],
      ...PLAIN,
    };
  };
}

function lineAt({ lines, recordStarts, recordEnds }: Tokenizer, offset: number): number | undefined {
  return lines[recordEnds.findIndex((end) => end > recordStarts[0]! + offset)];
}

/** A dump leaves a carriage return in a value unescaped, where it would pass for another kind of line end. */
export function watchLineEnds({ first, header }: Table): Watcher {
  const endOf = (bytes: Buffer, end: number): string | undefined =>
    bytes[end - 1] === CR ? "CR" : bytes[end - 1] !== LF ? undefined : bytes[end - 2] === CR ? "CRLF" : "LF";
  const usual = endOf(first.written, first.written.length);
  return (batch) => {
    const { bytes, recordEnds, rows, lines } = batch;
    if (usual === "LF" && !bytesOf(batch).includes(CR)) return undefined;
    const row = recordEnds.subarray(0, rows).findIndex((end) => (endOf(bytes, end) ?? usual) !== usual);
    if (row < 0) return undefined;
    return {
      code: "GUESSED_DIALECT",
      line: lines[row],
      chosen: "a carriage return is read as part of a line end",
      evidence: `that is usual, though line ${first.line} ends in ${usual} and this one does not`,
      alternatives: [
        { reading: "a dump, where it is text", flag: dialectFlag(header ? "mysql-batch" : "mysql", header) },
      ],
      ...PLAIN,
    };
  };
}

/** A dump has each column in its own character set, so what is not UTF-8 may be text after all. */
export function watchLegacyText(): Watcher {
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
