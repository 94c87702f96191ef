import type { ByteWriter } from "../../frame/byte-writer.js";
import { Tag } from "../../frame/frame.js";
import type { Form, Mismatch } from "./form.js";

const BINARY = { kind: "binary", tag: Tag.Binary, type: { kind: "binary" } } as const;

/** Pairs of hex digits, perhaps after `0x` or `\x`. */
export const HEX_FORM: Form = {
  ...BINARY,
  read(bytes, start, end, out): Mismatch | undefined {
    const digits = bytes.toString("latin1", start, end).replace(/^[0\\]x/i, "");
    if (/[^\da-f]/i.test(digits)) return { reason: "not hex digits" };
    if (digits.length % 2 === 1) return { reason: "an odd number of hex digits" };
    return append(out, digits, "hex");
  },
};

/** Either alphabet, with or without padding and line breaks. */
export const BASE64_FORM: Form = {
  ...BINARY,
  read(bytes, start, end, out): Mismatch | undefined {
    const text = bytes.toString("latin1", start, end).replace(/\r?\n/g, "");
    if (/^(NULL|null|None|NA)$/.test(text)) return { reason: "could be base64 or a missing value" };
    const digits = text.length % 4 === 0 ? text.replace(/==?$/, "") : text;
    const first = out.length;
    append(out, digits, "base64");
    // Node's decoder skips what it does not know, so only writing the bytes back shows that all was read.
    const isExact =
      out.bytes.toString("base64url", first, out.length) === digits.replaceAll("+", "-").replaceAll("/", "_");
    return isExact ? undefined : { reason: "not base64" };
  },
};

function append(out: ByteWriter, text: string, encoding: "hex" | "base64"): undefined {
  const at = out.reserve(text.length);
  out.length = at + out.bytes.write(text, at, encoding);
}
