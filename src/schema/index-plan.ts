import { CsExportError, usageError } from "../base/errors.js";
import { parseColumnType } from "../values/column-type.js";
import { shortestVarchar, type Sizing } from "./choose-type.js";
import type { Dialect } from "./dialect.js";
import type { PlannedColumn } from "./planned.js";

/** InnoDB's 3,072 bytes in characters of utf8mb4, less room for the parts that are not text. */
const LONGEST_KEY_CHARACTERS = 750;
const MOST_INDEX_PARTS = 16;
const MOST_INDEXES = 63;

export function requireIndexes({ indexesKey, engine }: Dialect, count: number): void {
  if (count > 0 && !indexesKey) {
    throw new CsExportError("ENGINE_UNSUPPORTED", `--index needs an engine with indexes, and ${engine} has none`, {
      hint: "Leave out --index, or choose --engine InnoDB. On ColumnStore, --sort-by speeds up range queries.",
    });
  }
  if (count > MOST_INDEXES) throw usageError(`a table takes at most ${MOST_INDEXES} secondary indexes`);
}

/** Gives the key's text columns, of those whose type was not stated, an exact collation and a length that fits. */
export function sizeKey(key: readonly PlannedColumn[], sizing: Sizing): void {
  const texts = key.filter(isText);
  for (const column of texts) column.collation = sizing.dialect.keyCollation;
  if (!sizing.dialect.indexesKey) return;
  key.filter(isBlob).forEach(makeVarbinary);
  shareLengths(texts, LONGEST_KEY_CHARACTERS, sizing).forEach(
    (length, index) => (texts[index]!.sqlType = `VARCHAR(${length})`),
  );
}

/** Shortens the `adjustable` text columns of an index where it would be too long, or says why it cannot be built. */
export function sizeIndex(index: readonly PlannedColumn[], adjustable: readonly PlannedColumn[], sizing: Sizing): void {
  const flag = `--index ${index.map(({ name }) => name).join(",")}`;
  if (new Set(index).size < index.length) throw usageError(`${flag} names a column twice`);
  if (index.length > MOST_INDEX_PARTS) throw usageError(`${flag} has more than ${MOST_INDEX_PARTS} columns`);
  const free = index.filter((column) => adjustable.includes(column));
  free.filter(isBlob).forEach(makeVarbinary);
  if (charactersOf(index) <= LONGEST_KEY_CHARACTERS) return;
  const texts = free.filter(isText);
  const room = LONGEST_KEY_CHARACTERS - charactersOf(index.filter((column) => !texts.includes(column)));
  shareLengths(texts, room, sizing).forEach((length, position) => {
    const column = texts[position]!;
    column.sqlType = `VARCHAR(${Math.min(length, charactersOf([column]))})`;
  });
  if (charactersOf(index) <= LONGEST_KEY_CHARACTERS) return;
  const longest = index.reduce((a, b) => (charactersOf([b]) > charactersOf([a]) ? b : a));
  throw new CsExportError(
    "ENGINE_UNSUPPORTED",
    `${flag} is too long: an index holds ${LONGEST_KEY_CHARACTERS} characters of text, and ${longest.name} is ${longest.sqlType}`,
    { hint: `Leave it out, and index a prefix after the load: ALTER TABLE … ADD INDEX (${longest.name}(100)).` },
  );
}

/** What each column needs, and an equal share of the room that is left. */
function shareLengths(texts: readonly PlannedColumn[], room: number, { dialect, tight }: Sizing): number[] {
  const needs = texts.map(({ surveyed }) => shortestVarchar(surveyed.profile, dialect));
  const spare = tight ? 0 : Math.floor((room - needs.reduce((sum, need) => sum + need, 0)) / texts.length);
  return needs.map((need) => Math.min(need + Math.max(0, spare), Math.max(255, 2 * need)));
}

/** What the columns take of an index, at four bytes a character. */
function charactersOf(columns: readonly PlannedColumn[]): number {
  return columns.reduce((sum, { sqlType }) => {
    const type = parseColumnType(sqlType);
    if (type.kind === "json" || sqlType.toUpperCase().includes("BLOB")) return Infinity;
    if (type.kind === "text") return sum + (type.maxChars ?? Infinity);
    return sum + (type.kind === "binary" ? Math.ceil(type.maxBytes / 4) : 0);
  }, 0);
}

function isText({ sqlType }: PlannedColumn): boolean {
  return ["text", "json"].includes(parseColumnType(sqlType).kind);
}

function isBlob({ sqlType }: PlannedColumn): boolean {
  return sqlType.endsWith("BLOB");
}

function makeVarbinary(column: PlannedColumn): void {
  column.sqlType = `VARBINARY(${Math.max(255, column.surveyed.profile.maxBytes)})`;
}
