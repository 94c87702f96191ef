import { isAscii } from "node:buffer";
import { Tag } from "../../frame/frame.js";
import { QUOTE } from "../ascii.js";
import { AS_NULL, CellEncoder, type EncoderSetting } from "./cell-encoder.js";
import { isNullMarker } from "./texts.js";

/** As MariaDB and PostgreSQL write bytes. */
const HEX_TEXT = /^[0\\]x[\da-fA-F]*$/;

export class BinaryEncoder extends CellEncoder {
  readonly #maxBytes: number;
  readonly #padded: boolean;

  constructor(setting: EncoderSetting, maxBytes: number, padded: boolean) {
    super(setting);
    this.#maxBytes = Math.min(maxBytes, setting.limits.largestCellBytes);
    this.#padded = padded;
  }

  encode(bytes: Buffer, start: number, end: number, tag: Tag, to: Buffer, at: number): number {
    const dumped = this.setting.source?.bytes;
    if (start === end && tag === Tag.Untyped && !dumped) return AS_NULL;
    if (dumped === "transcoded" && tag !== Tag.Binary && !isAscii(bytes.subarray(start, end)))
      return this.refuse("its bytes were changed when the file was decoded as text", "Leave out --encoding.");
    const text = tag === Tag.Binary || dumped ? "" : bytes.toString("latin1", start, end);
    const isHex = HEX_TEXT.test(text);
    if (isHex && text.length % 2 === 1) return this.refuse("an odd number of hex digits");
    const value = isHex ? Buffer.from(text.slice(2), "hex") : bytes.subarray(start, end);
    if (value.length > this.#maxBytes) return this.refuseAsUnfit(`${value.length} bytes, too long for`);
    if (this.#padded && value.length < this.#maxBytes) {
      return this.refuse(`${this.setting.sqlType} would pad its ${value.length} bytes with zeros`);
    }
    if (value.length === 0) {
      if (!this.setting.limits.emptyStrings) return this.refuse("this release stores an empty BLOB as NULL");
      this.setting.note("emptyStrings");
    }
    if (isNullMarker(value, 0, value.length)) this.setting.note("nullMarkerTexts");
    to[at++] = QUOTE;
    at += to.write(value.toString("hex"), at, "latin1");
    to[at++] = QUOTE;
    return at;
  }
}
