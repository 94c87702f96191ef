import type { DuckDBStructType, DuckDBType } from "@duckdb/node-api";
import { loadDuckDb } from "../../base/duckdb.js";
import type { ByteWriter } from "../../frame/byte-writer.js";
import { Tag } from "../../frame/frame.js";
import { BACKSLASH, COLON, COMMA, NINE, QUOTE } from "../../values/ascii.js";
import type { SchemaNode } from "./footer.js";
import { bytes, type Decoder, scalarDecoder, type Write } from "./scalar-decoders.js";
import type { Vector } from "./vector.js";

const { DuckDBTypeId: Id } = loadDuckDb();
const LIST_ENTRY_BYTES = 16;

export interface ColumnPlan {
  readonly decoder: Decoder;
  /** For what has no decoder of its own, such as VARIANT, DuckDB writes the JSON. */
  readonly asJson: boolean;
}

export function planColumn(type: DuckDBType, column: SchemaNode): ColumnPlan {
  const leavesOf = (node: SchemaNode): SchemaNode[] =>
    node.children.length ? node.children.flatMap(leavesOf) : [node];
  const decoder = decoderOf(type, leavesOf(column).reverse());
  return { decoder: decoder ?? bytes({ kind: "json" }, Tag.Json), asJson: !decoder };
}

/** DuckDB's scalars and the schema's leaves come in the same order; each scalar takes its leaf off the stack. */
function decoderOf(type: DuckDBType, leaves: SchemaNode[]): Decoder | undefined {
  switch (type.typeId) {
    case Id.LIST: {
      const item = decoderOf(type.valueType, leaves);
      return item && repeated("[]", (items) => asJson(item, items));
    }
    case Id.MAP: {
      const [key, value] = [decoderOf(type.keyType, leaves), decoderOf(type.valueType, leaves)];
      return key && value && repeated("{}", (entries) => mapEntry(key, value, entries));
    }
    case Id.STRUCT:
      return struct(type, leaves);
    default:
      return leaves.length > 0 ? scalarDecoder(type, leaves.pop()!) : undefined;
  }
}

function nested(bind: Decoder["bind"]): Decoder {
  return { type: { kind: "json" }, tag: Tag.Json, bind };
}

function repeated(brackets: string, bindItems: Decoder["bind"]): Decoder {
  return nested((vector) => {
    const entries = vector.data(LIST_ENTRY_BYTES);
    const writeItem = bindItems(vector.listItems());
    return (index, out) => {
      const first = entries.getUint32(LIST_ENTRY_BYTES * index, true);
      const count = entries.getUint32(LIST_ENTRY_BYTES * index + 8, true);
      out.byte(brackets.charCodeAt(0));
      for (let item = 0; item < count; item++) {
        if (item > 0) out.byte(COMMA);
        writeItem(first + item, out);
      }
      out.byte(brackets.charCodeAt(1));
    };
  });
}

/** A key that is no string becomes the string of its JSON. */
function mapEntry(key: Decoder, value: Decoder, entries: Vector): Write {
  const writeKey = asJson(key, entries.structField(0));
  const writeValue = asJson(value, entries.structField(1));
  return (index, out) => {
    const start = out.length;
    writeKey(index, out);
    if (out.bytes[start] !== QUOTE) quote(out, start);
    out.byte(COLON);
    writeValue(index, out);
  };
}

function struct(type: DuckDBStructType, leaves: SchemaNode[]): Decoder | undefined {
  const firstLeaves: (SchemaNode | undefined)[] = [];
  const fields = type.entryTypes.map((fieldType) => {
    firstLeaves.push(leaves.at(-1));
    return decoderOf(fieldType, leaves);
  });
  if (!fields.every((field) => field !== undefined)) return undefined;
  // DuckDB renames fields whose names differ only in case.
  const group = commonAncestor(firstLeaves[0], firstLeaves[1]);
  const names = group?.children.length === fields.length ? group.children.map(({ name }) => name) : type.entryNames;
  const leads = names.map((name, index) => Buffer.from(`${index === 0 ? "{" : ","}${JSON.stringify(name)}:`));
  return nested((vector) => {
    const writers = fields.map((field, index) => asJson(field, vector.structField(index)));
    return (index, out) => {
      for (let field = 0; field < writers.length; field++) {
        out.copy(leads[field]!);
        writers[field]!(index, out);
      }
      out.ascii("}");
    };
  });
}

function commonAncestor(one: SchemaNode | undefined, other: SchemaNode | undefined): SchemaNode | undefined {
  const ancestors = new Set<SchemaNode>();
  for (; one; one = one.parent) ancestors.add(one);
  while (other && !ancestors.has(other)) other = other.parent;
  return other;
}

/** NaN and Infinity, which JSON lacks, become strings, and so do bytes, as `0x…`. */
function asJson(decoder: Decoder, vector: Vector): Write {
  const write = decoder.bind(vector);
  const { tag } = decoder;
  return (index, out) => {
    if (vector.isNull(index)) return out.ascii("null");
    const start = out.length;
    write(index, out);
    if (tag === Tag.Binary) replace(out, start, `"0x${out.bytes.toString("hex", start, out.length).toUpperCase()}"`);
    else if (tag === Tag.String || (tag === Tag.Number && out.bytes[out.length - 1]! > NINE)) quote(out, start);
  };
}

/** Makes a JSON string of what has been written since `start`. */
function quote(out: ByteWriter, start: number): void {
  out.reserve(2);
  const { bytes } = out;
  for (let at = start; at < out.length; at++) {
    if (bytes[at]! < 0x20 || bytes[at] === QUOTE || bytes[at] === BACKSLASH) {
      return replace(out, start, JSON.stringify(bytes.toString("utf8", start, out.length)));
    }
  }
  bytes.copyWithin(start + 1, start, out.length);
  bytes[start] = bytes[out.length + 1] = QUOTE;
  out.length += 2;
}

function replace(out: ByteWriter, start: number, text: string): void {
  out.length = start;
  out.text(text);
}
