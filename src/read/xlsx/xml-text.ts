import type { ByteWriter } from "../../frame/byte-writer.js";

const ENTITIES = new Map(Object.entries({ "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&apos;": "'" }));
const LONE_SURROGATE = /\p{Surrogate}/u;
const UNDERSCORE = 0x5f;
const LETTER_X = 0x78;

/** With XML's line ends, and unless it is CDATA, with its entities resolved. */
export function decodeXmlText(written: string, hasEntities: boolean): string {
  const text = written.replace(/\r\n?/g, "\n");
  if (!hasEntities) return text;
  const decoded = text.replace(/&(?:#x([\da-f]+);|#(\d+);|\w*;?)/gi, (entity, hex?: string, decimal?: string) => {
    if (hex ?? decimal) return String.fromCodePoint(Number(hex ? `0x${hex}` : decimal));
    const character = ENTITIES.get(entity);
    if (character === undefined) throw new Error(`the XML has the unknown entity ${entity}`);
    return character;
  });
  if (LONE_SURROGATE.test(decoded)) throw new Error("the XML refers to half a character");
  return decoded;
}

/** A workbook writes a character that XML forbids as `_x000D_`. Half a character stays as it is written. */
export function unescapeText(text: string): string {
  return text.replace(/(?:_x[\da-fA-F]{4}_)+/g, (escapes) => {
    const decoded = escapes.replace(/_x(.{4})_/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
    return LONE_SURROGATE.test(decoded) ? escapes : decoded;
  });
}

/** `unescapeText` for what `out` holds from `start` on. */
export function unescapeFrom(out: ByteWriter, start: number): void {
  const { bytes, length } = out;
  for (let at = start; at < length - 6; at++) {
    if (bytes[at] !== UNDERSCORE || bytes[at + 1] !== LETTER_X) continue;
    out.length = at;
    return out.text(unescapeText(bytes.toString("utf8", at, length)));
  }
}
