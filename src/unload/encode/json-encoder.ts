import { ByteWriter } from "../../frame/byte-writer.js";
import { type Frame, Tag } from "../../frame/frame.js";
import { BACKSLASH, CR, LF, LOWER_N, QUOTE, SPACE } from "../../values/ascii.js";
import { copyRange } from "../decode/copy-range.js";
import { type FileEncoder, writeHex } from "./file-encoder.js";

const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, code) =>
  JSON.stringify(String.fromCharCode(code)).slice(1, -1),
);

/** The server's own check is laxer than JSON, and can be switched off. */
export function isStrictJson(bytes: Buffer, start: number, end: number): boolean {
  try {
    JSON.parse(bytes.toString("utf8", start, end));
    return true;
  } catch {
    return false;
  }
}

/** One object a row and a line: as JSON Lines, or inside an array. */
export class JsonEncoder implements FileEncoder {
  readonly #keys: Buffer[];
  readonly #array: boolean;
  readonly #out = new ByteWriter();
  #empty = true;

  constructor(names: readonly string[], format: "json" | "jsonl") {
    this.#keys = names.map((name, index) => Buffer.from(`${index === 0 ? "{" : ","}${JSON.stringify(name)}:`));
    this.#array = format === "json";
  }

  start(): Buffer {
    return Buffer.from(this.#array ? "[" : "");
  }

  rows(frame: Frame): Buffer {
    const out = this.#out;
    out.length = 0;
    for (let row = 0, cell = 0; row < frame.rows; row++) {
      if (this.#array) out.ascii(this.#empty ? "\n" : ",\n");
      this.#empty = false;
      for (const key of this.#keys) {
        copyRange(out, key, 0, key.length);
        this.#writeCell(frame, cell++);
      }
      out.ascii(this.#array ? "}" : "}\n");
    }
    return out.bytes.subarray(0, out.length);
  }

  end(): Buffer {
    return Buffer.from(!this.#array ? "" : this.#empty ? "]\n" : "\n]\n");
  }

  #writeCell({ bytes, starts, ends, tags }: Frame, cell: number): void {
    const out = this.#out;
    const start = starts[cell]!;
    const end = ends[cell]!;
    switch (tags[cell]) {
      case Tag.Null:
        return out.ascii("null");
      case Tag.Number:
        return copyRange(out, bytes, start, end);
      case Tag.Binary:
        out.byte(QUOTE);
        writeHex(out, bytes, start, end);
        return out.byte(QUOTE);
      case Tag.Json:
        return nests(bytes, start, end) ? this.#writeNested(bytes, start, end) : this.#writeString(bytes, start, end);
      default:
        return this.#writeString(bytes, start, end);
    }
  }

  /** In valid JSON a raw line break can only be white space. */
  #writeNested(from: Buffer, start: number, end: number): void {
    let to = this.#out.reserve(end - start);
    const { bytes } = this.#out;
    for (let at = start; at < end; at++) if (from[at] !== LF && from[at] !== CR) bytes[to++] = from[at]!;
    this.#out.length = to;
  }

  #writeString(from: Buffer, start: number, end: number): void {
    const out = this.#out;
    let to = out.reserve(end - start + 2);
    let { bytes } = out;
    bytes[to++] = QUOTE;
    for (let at = start; at < end; at++) {
      const byte = from[at]!;
      if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) {
        bytes[to++] = byte;
        continue;
      }
      out.length = to;
      out.ascii(ESCAPES[byte]!);
      to = out.reserve(end - at);
      bytes = out.bytes;
    }
    bytes[to++] = QUOTE;
    out.length = to;
  }
}

/** Nested, JSON's `null` would read back as SQL's, and a JSON string would lose its quotes. */
function nests(bytes: Buffer, start: number, end: number): boolean {
  let first = start;
  while (first < end && bytes[first]! <= SPACE) first++;
  return bytes[first] !== QUOTE && bytes[first] !== LOWER_N && isStrictJson(bytes, start, end);
}
