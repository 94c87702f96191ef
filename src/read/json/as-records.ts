import { CsExportError } from "../../base/errors.js";
import { FRAME_BYTES } from "../../frame/frame-builder.js";
import { CLOSE_BRACE, CLOSE_BRACKET, OPEN_BRACE, OPEN_BRACKET, QUOTE } from "../../values/ascii.js";
import type { TextInput } from "../input.js";
import { MAX_RECORD_BYTES } from "../limits.js";
import { skipBetweenDocuments } from "./record-finder.js";
import type { Scanner } from "./scanner.js";
import { Window } from "./window.js";

// Text is held here as Latin-1, one character a byte, so that every value stays as it was written.

type Fail = (reason: string) => never;

/** An item of an array, or a member of an object with its key in quotes. */
interface Item {
  readonly key: string | undefined;
  readonly at: number;
  readonly end: number;
}

/** A table in pandas' `columns` or `split` layout, as JSON Lines. Each pass holds the whole document. */
export function asRecords(text: TextInput, layout: "columns" | "split", skipRows: number | undefined): TextInput {
  const file = text.bytes.name;
  const fail: Fail = (reason) => {
    throw new CsExportError("INPUT_MALFORMED", reason, { file, hint: "For other JSON, use --json-layout records." });
  };
  async function* chunks(): AsyncGenerator<Buffer> {
    const { scanner, start } = await readDocument(text, skipRows);
    if (scanner.bytes[start] !== OPEN_BRACE) fail(`the ${layout} layout is one object`);
    let lines = "";
    for (const members of (layout === "split" ? splitRows : columnRows)(scanner, [...itemsOf(scanner, start)], fail)) {
      lines += `{${members.join().replace(/[\r\n][ \t]*/g, "")}}\n`;
      if (lines.length < FRAME_BYTES) continue;
      yield Buffer.from(lines, "latin1");
      lines = "";
    }
    if (lines) yield Buffer.from(lines, "latin1");
  }
  return {
    bytes: text.bytes,
    byteOrderMark: text.byteOrderMark,
    get encoding() {
      return text.encoding;
    },
    asWritten: (utf8) => text.asWritten(utf8),
    chunks,
  };
}

async function readDocument(
  text: TextInput,
  skipRows: number | undefined,
): Promise<{ scanner: Scanner; start: number }> {
  const window = new Window(text);
  const { scanner } = window;
  const file = text.bytes.name;
  try {
    await window.open(skipRows);
    while (!window.ended && !window.atLimit) await window.refill();
  } finally {
    await window.release();
  }
  if (!window.ended) {
    const reason = `a table in this layout is read whole, and may have ${MAX_RECORD_BYTES >> 20} MiB`;
    throw new CsExportError("INPUT_LIMIT", reason, { file, hint: "Write it with orient='records'." });
  }
  const start = skipBetweenDocuments(window, window.rewind(), false);
  const end = scanner.value(start, 0);
  const next = end < 0 ? end : skipBetweenDocuments(window, end, false);
  if (next === window.end) return { scanner, start };
  if (next >= 0) scanner.fail(next, "the end of the input");
  throw new CsExportError("INPUT_MALFORMED", window.describeFailure(), { file, line: scanner.line });
}

/** `{"a": {"0": 1, "1": 2}, "b": …}`, or with an array for each column. */
function* columnRows(scanner: Scanner, columns: readonly Item[], fail: Fail): Generator<string[]> {
  const cursors = columns.map(({ key, at }) =>
    isContainer(scanner, at) ? itemsOf(scanner, at) : fail(`the column ${shown(key)} is not an object or an array`),
  );
  if (!columns[0]) return;
  const hasIndex = !isRowNumbers(itemsOf(scanner, columns[0].at), ({ key }) => key?.slice(1, -1));
  for (let row = 1; ; row++) {
    const cells = cursors.map((cursor) => cursor.next().value);
    const odd = cells.findIndex((cell) => !cell !== !cells[0] || cell?.key !== cells[0]?.key);
    if (odd >= 0) fail(`the columns ${shown(columns[0].key)} and ${shown(columns[odd]!.key)} differ at row ${row}`);
    if (!cells[0]) return;
    const members = cells.map((cell, index) => `${columns[index]!.key}:${textOf(scanner, cell!)}`);
    yield hasIndex ? [`${indexName(columns.map(({ key }) => key))}:${labelOf(cells[0].key!)}`, ...members] : members;
  }
}

/** `{"columns": ["a", "b"], "index": [0, 1], "data": [[1, 2], …]}` */
function* splitRows(scanner: Scanner, parts: readonly Item[], fail: Fail): Generator<string[]> {
  const part = (name: string): number | undefined =>
    parts.find(({ key, at }) => key === `"${name}"` && scanner.bytes[at] === OPEN_BRACKET)?.at;
  const required = (name: string): number => part(name) ?? fail(`the split layout has an array "${name}"`);
  const names = [...itemsOf(scanner, required("columns"))].map((item) =>
    scanner.bytes[item.at] === QUOTE ? textOf(scanner, item) : JSON.stringify(textOf(scanner, item)),
  );
  const index = part("index");
  const hasIndex = index !== undefined && !isRowNumbers(itemsOf(scanner, index), (item) => textOf(scanner, item));
  const labels = index === undefined ? undefined : itemsOf(scanner, index);
  let row = 0;
  for (const { at } of itemsOf(scanner, required("data"))) {
    const cells = scanner.bytes[at] === OPEN_BRACKET ? [...itemsOf(scanner, at)] : [];
    row++;
    if (cells.length !== names.length) fail(`row ${row} has ${cells.length} values, expected ${names.length}`);
    const members = cells.map((cell, column) => `${names[column]}:${textOf(scanner, cell)}`);
    const label = labels && (labels.next().value ?? fail(`the index has no label for row ${row}`));
    yield hasIndex ? [`${indexName(names)}:${textOf(scanner, label!)}`, ...members] : members;
  }
  if (labels?.next().value) fail(`the index has more labels than the ${row} rows`);
}

/** The items of an array or object that is known to be valid. */
function* itemsOf(scanner: Scanner, at: number): Generator<Item, undefined> {
  const closer = scanner.bytes[at] === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET;
  for (let first = true; scanner.bytes[(at = scanner.nextItem(at, first, closer))] !== closer; first = false) {
    const key = closer === CLOSE_BRACE ? scanner.bytes.toString("latin1", at, scanner.string(at)) : undefined;
    const value = key === undefined ? at : scanner.key(at);
    at = scanner.value(value, 0);
    yield { key, at: value, end: at };
  }
}

/** pandas' default index says nothing but the order of the rows. */
function isRowNumbers(items: Iterable<Item>, labelIn: (item: Item) => string | undefined): boolean {
  let row = 0;
  for (const item of items) if ((labelIn(item) ?? String(row)) !== String(row++)) return false;
  return true;
}

/** As pandas' `reset_index` names it. */
function indexName(names: readonly (string | undefined)[]): string {
  return names.includes('"index"') ? '"level_0"' : '"index"';
}

/** JSON makes every key a string, also of an index of whole numbers. */
function labelOf(key: string): string {
  return /^"(0|-?[1-9]\d*)"$/.test(key) ? key.slice(1, -1) : key;
}

function isContainer({ bytes }: Scanner, at: number): boolean {
  return bytes[at] === OPEN_BRACE || bytes[at] === OPEN_BRACKET;
}

function textOf({ bytes }: Scanner, { at, end }: Item): string {
  return bytes.toString("latin1", at, end);
}

function shown(key = ""): string {
  return Buffer.from(key, "latin1").toString();
}
