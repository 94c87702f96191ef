import { open } from "node:fs/promises";
import { CsExportError } from "../../base/errors.js";
import { readStruct, type Struct, type Value, writeStruct } from "./thrift.js";

export const MAGIC = Buffer.from("PAR1");

// Field ids and enum values, as parquet.thrift has them.
const File = { schema: 2, rowGroups: 4, keyValues: 5 };
const RowGroup = { chunks: 1, rows: 3 };
const CHUNK_METADATA = 3;
const Chunk = { path: 3, storedSize: 7, firstDataPage: 9, dictionaryPage: 11 };
const Element = { type: 1, repetition: 3, name: 4, children: 5, converted: 6, scale: 7, precision: 8, logical: 10 };
const Physical = { int96: 3, fixedLength: 7 };
const Converted = { utf8: 0, map: 1, list: 3, enum: 4, decimal: 5, json: 19 };
const Logical = { string: 1, enum: 4, decimal: 5, time: 7, timestamp: 8, json: 12 };
const REQUIRED = 0;
const NANOSECONDS = 3;
const WIDEST_EXACT_DECIMAL = 38;

/** A type that DuckDB would round or refuse. It is made to hand over the stored values, which we decode. */
export type Stored =
  | { kind: "decimal"; precision: number; scale: number }
  | { kind: "nanosecond instant" | "nanosecond time" | "int96" | "unchecked text" | "unchecked json" };

export interface SchemaNode {
  readonly name: string;
  readonly required: boolean;
  readonly parent: SchemaNode | undefined;
  readonly children: SchemaNode[];
  readonly stored: Stored | undefined;
  /** An INT96 that is known to be in UTC. */
  readonly sparkInstant: boolean;
}

/** Where one column's pages of one row group lie in the file. */
export interface ChunkExtent {
  readonly column: string;
  readonly start: number;
  readonly end: number;
}

export interface Footer {
  readonly rows: number;
  readonly columns: readonly SchemaNode[];
  readonly chunks: readonly ChunkExtent[];
  /** The footer without the annotations of `stored` leaves; absent if DuckDB can take the file as it is. */
  readonly rewritten: Buffer | undefined;
}

/** `uncheckedText` is for a file with invalid UTF-8, which DuckDB refuses whole. */
export async function readFooter(path: string, file: string, uncheckedText = false): Promise<Footer> {
  const bytes = await readFooterBytes(path, file);
  try {
    return parseFooter(bytes, uncheckedText);
  } catch (cause) {
    throw new CsExportError("INPUT_MALFORMED", "the Parquet footer is corrupt", { file, cause });
  }
}

async function readFooterBytes(path: string, file: string): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { size } = await handle.stat();
    const read = async (length: number, position: number): Promise<Buffer> =>
      (await handle.read(Buffer.alloc(length), 0, length, Math.max(position, 0))).buffer;
    const tail = await read(8, size - 8);
    if (tail.toString("latin1", 4) === "PARE") {
      throw new CsExportError("INPUT_UNSUPPORTED", "the Parquet file is encrypted", {
        file,
        hint: "Decrypt it first.",
      });
    }
    const length = tail.readInt32LE();
    if (tail.subarray(4).equals(MAGIC) && length > 0 && length <= size - 12)
      return await read(length, size - 8 - length);
    throw new CsExportError("INPUT_MALFORMED", "there is no Parquet footer: the file is cut short, or not Parquet", {
      file,
      hint: "Check that it was written and copied to its end.",
    });
  } finally {
    await handle.close();
  }
}

function parseFooter(bytes: Buffer, uncheckedText: boolean): Footer {
  const { fields } = readStruct(bytes);
  const structs = (id: number): Struct[] => (fields[id] ?? []) as Struct[];
  const elements = structs(File.schema);
  const bySpark = structs(File.keyValues).some((pair) => (field(pair, 1) as Buffer).includes("org.apache.spark"));
  const pieces: Buffer[] = [];
  let copied = 0;
  let next = 0;

  function readNode(parent?: SchemaNode): SchemaNode {
    const element = elements[next++]!;
    const count = Number(field(element, Element.children) ?? 0);
    // Spark keeps no digit below a microsecond, so DuckDB loses none.
    const sparkInstant = bySpark && field(element, Element.type) === Physical.int96;
    const stored = count > 0 || sparkInstant ? undefined : storedType(element, uncheckedText);
    const keysOnly =
      field(element, Element.converted) === Converted.map && field(elements[next], Element.children) === 1;
    if (stored || keysOnly) {
      pieces.push(bytes.subarray(copied, element.start), bare(element, keysOnly ? Converted.list : undefined));
      copied = element.end;
    }
    const name = (field(element, Element.name) as Buffer).toString();
    const required = field(element, Element.repetition) === REQUIRED;
    const node: SchemaNode = { name, required, parent, children: [], stored, sparkInstant };
    while (node.children.length < count) node.children.push(readNode(node));
    return node;
  }

  const columns = readNode().children;
  const rows = structs(File.rowGroups).reduce((sum, group) => sum + Number(field(group, RowGroup.rows)), 0);
  const rewritten = pieces.length > 0 ? Buffer.concat([...pieces, bytes.subarray(copied)]) : undefined;
  const chunks = structs(File.rowGroups).flatMap((group) => (field(group, RowGroup.chunks) as Struct[]).map(extentOf));
  return { rows, columns, chunks, rewritten };
}

function extentOf(chunk: Struct): ChunkExtent {
  const metadata = (id: number): Value => field(chunk, CHUNK_METADATA, id);
  const start = Number(metadata(Chunk.dictionaryPage) || metadata(Chunk.firstDataPage));
  const column = ((metadata(Chunk.path) ?? []) as Buffer[]).join(".");
  return { column, start, end: start + Number(metadata(Chunk.storedSize)) };
}

function storedType(element: Struct, uncheckedText: boolean): Stored | undefined {
  const converted = field(element, Element.converted);
  const logical = (...ids: number[]): Value => field(element, Element.logical, ...ids);
  const isNanosecondsInUtc = (id: number): boolean => logical(id, 1) === true && !!logical(id, 2, NANOSECONDS);
  const precision = Number(logical(Logical.decimal, 2) ?? field(element, Element.precision));
  if ((converted === Converted.decimal || logical(Logical.decimal)) && precision > WIDEST_EXACT_DECIMAL) {
    return {
      kind: "decimal",
      precision,
      scale: Number(logical(Logical.decimal, 1) ?? field(element, Element.scale) ?? 0),
    };
  }
  if (field(element, Element.type) === Physical.int96) return { kind: "int96" };
  if (isNanosecondsInUtc(Logical.timestamp)) return { kind: "nanosecond instant" };
  if (isNanosecondsInUtc(Logical.time)) return { kind: "nanosecond time" };
  if (!uncheckedText) return undefined;
  if (converted === Converted.json || logical(Logical.json)) return { kind: "unchecked json" };
  const isText = converted === Converted.utf8 || converted === Converted.enum;
  return isText || logical(Logical.string) || logical(Logical.enum) ? { kind: "unchecked text" } : undefined;
}

/** The element with its place and physical type alone. INT96 is stored just as twelve bytes are. */
function bare(element: Struct, converted: number | undefined): Buffer {
  const fields = element.fields.slice(0, Element.converted) as (number | Buffer | undefined)[];
  if (fields[Element.type] === Physical.int96) fields.splice(Element.type, 2, Physical.fixedLength, 12);
  fields[Element.converted] = converted;
  return writeStruct(fields);
}

function field(struct: Struct | undefined, ...ids: number[]): Value {
  return ids.reduce<Value>((value, id) => (value as Struct | undefined)?.fields[id], struct);
}
