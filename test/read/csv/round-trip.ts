import fc from "fast-check";
import { expect } from "vitest";
import { CsExportError, type InputOptions } from "../../../src/index.js";
import { load } from "../../support/loading.js";
import type { TestDatabase } from "../../support/server.js";

export type Value = string | Buffer | null;

export interface HostileTable {
  name: string;
  columns: { name: string; kind: "int" | "text" | "blob" }[];
  rows: Value[][];
}

const PIECES = [...`"'\\\t\n\r,; #ntN0é🚀`, "\r\n", '""', "\\\\", "\\n", "Ada", "word", "\\N"];
const WHOLE = [
  "",
  "",
  "NULL",
  "NA",
  "\\N",
  "\\.",
  '"Cy"',
  '="007"',
  "C:\\temp\\new",
  "(1 row)",
  "Total",
  "---",
  "note",
];
const BYTES = ["", "0x41", "\\x41", "\\N", "\x89PNG\r\n\x1a\0", "\xff\xd8"].map((text) => Buffer.from(text, "latin1"));

/** Most are small, as one sign of the dialect anywhere in a file is enough to tell. `carries` leaves values out. */
export function hostileTables(
  seed: number,
  count: number,
  { bytes = true, carries = () => true }: { bytes?: boolean; carries?: (text: string) => boolean } = {},
) {
  const text = fc
    .oneof(
      fc.constantFrom(...WHOLE),
      fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 5 }),
      fc.constant("plain"),
    )
    .filter(carries);
  const blob = fc.oneof(fc.constantFrom(...BYTES), fc.uint8Array({ maxLength: 12 }).map(Buffer.from));
  const shapes = fc.record({ id: fc.boolean(), texts: fc.integer({ min: 1, max: 3 }), blob: fc.boolean() });
  return fc.sample(shapes, { seed, numRuns: count }).map((shape, index): HostileTable => {
    const columns: HostileTable["columns"] = [
      ...(shape.id ? [{ name: "id", kind: "int" as const }] : []),
      ...["name", "note", "city"].slice(0, shape.texts).map((name) => ({ name, kind: "text" as const })),
      ...(shape.blob && bytes ? [{ name: "body", kind: "blob" as const }] : []),
    ];
    const cells = columns.map(({ kind }) => fc.option<Value>(kind === "blob" ? blob : text, { freq: 6 }));
    const rows = fc
      .sample(fc.tuple(...cells), { seed: seed * 1000 + index, numRuns: index % 6 === 5 ? 150 : 1 + (index % 6) })
      .map((row, at) => (shape.id ? [`${at + 1}`, ...row.slice(1)] : row));
    return { name: `source_${index}`, columns, rows };
  });
}

export const hex = (value: string | Buffer) => Buffer.from(value).toString("hex");

/** `literal` writes a text or a blob in the server's SQL. */
export function createSql(table: HostileTable, blobType: string, literal: (value: string | Buffer) => string) {
  const types = { int: "INT", text: "TEXT", blob: blobType };
  const columns = table.columns.map(({ name, kind }) => `${name} ${types[kind]}`);
  const cell = (value: Value, at: number) =>
    value === null ? "NULL" : table.columns[at]!.kind === "int" ? value : literal(value);
  const rows = table.rows.map((row) => `(${row.map(cell)})`);
  return `CREATE TABLE ${table.name} (${columns}); INSERT INTO ${table.name} VALUES ${rows};`;
}

/** With `stated`, every value comes back. With no option, the load is equal, or warns, or fails and leaves nothing. */
export async function expectRoundTrip(db: TestDatabase, table: HostileTable, file: Buffer, stated: InputOptions) {
  const shown = (rows: Value[][]) =>
    rows.map((row) => row.map((value) => (value === null ? "NULL" : hex(value))).join()).sort();
  const stored = async () => shown(await db.rows("SELECT * FROM t"));
  const types = { int: "INT", text: "TEXT CHARSET utf8mb4", blob: "BLOB" };
  const context = JSON.stringify(file.toString("latin1", 0, 600));
  await db.sql(`CREATE OR REPLACE TABLE t (${table.columns.map(({ name, kind }) => `${name} ${types[kind]}`)})`);

  await load(db, { "a.txt": file }, stated).catch((error) => expect.soft(error.message, context).toBe("no error"));
  expect.soft(await stored(), `stated: ${context}`).toEqual(shown(table.rows));

  await db.sql("DELETE FROM t");
  const outcome = await load(db, { "a.txt": file }).catch((error: CsExportError) => error);
  if (outcome instanceof Error) {
    expect(outcome).toBeInstanceOf(CsExportError);
    expect.soft([outcome.code === "INTERNAL", await stored()], context).toEqual([false, []]);
  } else if (outcome.warnings.length === 0) {
    expect.soft(await stored(), `silent: ${context}`).toEqual(shown(table.rows));
  }
}
