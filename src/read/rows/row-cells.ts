import { types } from "node:util";
import { shorten } from "../../base/errors.js";
import type { ByteWriter } from "../../frame/byte-writer.js";
import { Tag } from "../../frame/frame.js";
import { MAX_JSON_DEPTH } from "../limits.js";

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Writes the text of a JavaScript value, and returns its tag. Throws the reason if no column can hold it. */
export function writeValue(out: ByteWriter, value: unknown): Tag {
  switch (typeof value) {
    case "undefined":
      return Tag.Null;
    case "string":
      out.text(wellFormed(value));
      return Tag.String;
    case "number":
    case "bigint":
      out.ascii(String(value));
      return Tag.Number;
    case "boolean":
      out.ascii(value ? "true" : "false");
      return Tag.Boolean;
    default:
      return writeObject(out, value);
  }
}

function writeObject(out: ByteWriter, value: unknown): Tag {
  if (value === null) return Tag.Null;
  if (types.isUint8Array(value)) {
    out.copy(value);
    return Tag.Binary;
  }
  const plain = withToJson(value);
  if (plain === null || (plain !== value && typeof plain !== "object")) return writeValue(out, plain);
  out.text(jsonOf(plain, 0));
  return Tag.Json;
}

/** Dates, decimal classes and the like say themselves how they are written. */
function withToJson(value: unknown): unknown {
  if (types.isDate(value) && Number.isNaN(value.getTime())) throw new TypeError("the Date is invalid");
  const { toJSON } = Object(value) as { toJSON?: unknown };
  return typeof value === "object" && typeof toJSON === "function" ? toJSON.call(value) : value;
}

/** Unlike JSON.stringify, this keeps bigints, NaN and bytes, and drops nothing but undefined properties. */
function jsonOf(value: unknown, depth: number): string {
  if (value === null || value === undefined) return "null";
  if (typeof value === "string") return JSON.stringify(wellFormed(value));
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (types.isUint8Array(value)) return `"0x${Buffer.from(value).toString("hex").toUpperCase()}"`;
  if (depth >= MAX_JSON_DEPTH) throw new TypeError(`the value holds itself, or is over ${MAX_JSON_DEPTH} levels deep`);
  const inner = (item: unknown): string => jsonOf(types.isUint8Array(item) ? item : withToJson(item), depth + 1);
  if (Array.isArray(value) || types.isTypedArray(value)) {
    return `[${Array.from(value as ArrayLike<unknown>, inner).join(",")}]`;
  }
  if (!isRecord(value)) throw new TypeError(`JSON cannot hold a value of type ${typeName(value)}`);
  const members = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${members.map(([key, item]) => `${jsonOf(key, depth)}:${inner(item)}`).join(",")}}`;
}

/** An object whose content is its properties, which is not so for a Map, a Set or a Promise. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeName(value) === "Object";
}

export function typeName(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

function wellFormed(text: string): string {
  if (!LONE_SURROGATE.test(text)) return text;
  throw new TypeError(`${JSON.stringify(shorten(text))} holds half of a surrogate pair, which is no character`);
}
