import { expect, test } from "vitest";
import { CsExportError } from "../../../src/base/errors.js";
import { Tag } from "../../../src/frame/frame.js";
import { openSources } from "../../../src/read/open-sources.js";
import type { ReadOptions } from "../../../src/read/options.js";
import { inPieces } from "../read-all.js";
import { hostileTables } from "./round-trip.js";

// Writers that follow each exporter's rules, for many more tables than a server could take in the time.

const TABLES = 120;
const LETTERS = { "\n": "n", "\r": "r", "\t": "t", "\\": "\\" };
const letter = (character: string) => `\\${LETTERS[character]}`;
const doubled = (text: string) => (/^$|^\\\.$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
const backslashed = (text: string) => (/^$|[",\r\n]/.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : text);

interface Writer {
  stated: ReadOptions;
  delimiter: string;
  nullText: string;
  write(text: string): string;
  carries?(text: string): boolean;
}

const TABBED = { delimiter: "\t", nullText: "\\N" };
const CSV = { delimiter: ",", nullText: "" };
const WRITERS: Writer[] = [
  { ...TABBED, stated: { dialect: "mysql" }, write: (text) => text.replace(/[\\\t\n]/g, "\\$&") },
  { ...TABBED, stated: { dialect: "postgres" }, write: (text) => text.replace(/[\\\t\n\r]/g, letter) },
  { ...CSV, stated: { dialect: "postgres-csv", header: true }, write: doubled },
  { ...CSV, stated: { dialect: "sqlite", header: false }, write: doubled },
  { ...CSV, stated: { dialect: "spark", header: true }, write: backslashed },
  {
    ...TABBED,
    delimiter: "\x01",
    stated: { dialect: "hive" },
    write: String,
    carries: (text) => !/[\r\n]|^\\N$/.test(text),
  },
  {
    ...TABBED,
    nullText: "",
    stated: { dialect: "bcp" },
    write: (text) => text || "\0",
    carries: (text) => !/[\t\r\n]/.test(text),
  },
];

async function read(file: string, options: ReadOptions) {
  const result = { rows: [] as (string | null)[][], isTold: false };
  const onNotice = ({ level }) => void (result.isTold ||= level === "warning");
  const { sources, close } = await openSources([{ stream: inPieces(file, 1000) }], options, { onNotice });
  try {
    for await (const { rows, columns, bytes, starts, ends, tags, faults } of sources[0]!.frames()) {
      result.isTold ||= faults.size > 0;
      const cell = (at: number) => {
        const text = bytes.toString("utf8", starts[at], ends[at]);
        return tags[at] === Tag.Null && (text !== "" || columns[0]!.empty !== "text") ? null : text;
      };
      for (let row = 0; row < rows; row++) result.rows.push(columns.map((_, at) => cell(row * columns.length + at)));
    }
  } finally {
    await close();
  }
  return result;
}

test.each(WRITERS)("$stated.dialect", async ({ stated, delimiter, nullText, write, carries }) => {
  // Without a table to match, a first row of column names is a header by any rule.
  const isCarried = (text: string) => !/^(note|word|[a-z])$/i.test(text.trim()) && (carries?.(text) ?? true);
  for (const { columns, rows } of hostileTables(7, TABLES, { bytes: false, carries: isCarried })) {
    const records = stated.header ? [columns.map(({ name }) => name), ...rows] : rows;
    const line = (record: unknown[]) =>
      record.map((value) => (value === null ? nullText : write(`${value}`))).join(delimiter);
    const file = records.map((record) => `${line(record)}\n`).join("");
    const context = JSON.stringify(file.slice(0, 300));
    expect
      .soft((await read(file, stated).catch((error) => ({ rows: error.message }))).rows, `stated: ${context}`)
      .toEqual(rows);

    const guessed = await read(file, {}).catch((error) => void expect(error).toBeInstanceOf(CsExportError));
    if (guessed?.isTold === false) expect.soft(guessed.rows, `silent: ${context}`).toEqual(rows);
  }
});
