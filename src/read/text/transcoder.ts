import type Iconv from "iconv-lite";

/** Never part of UTF-8. With two more bytes, a nibble each, it stands for a byte that could not be decoded. */
const MARKER = 0xff;
const DOUBTFUL = /[\ufffd\p{Cs}]/u;
const LONGEST_CHARACTER = 4;
/** No multi-byte code page uses a lower byte inside a character. */
const LOWEST_TRAIL_BYTE = 0x30;

/** Converts an encoding to UTF-8 and back without losing the bytes that it cannot decode. */
export class Transcoder {
  readonly #unit: number;
  readonly #hasReplacementCharacter: boolean;

  static async for(encoding: string): Promise<Transcoder> {
    return new Transcoder((await import("iconv-lite")).default, encoding);
  }

  private constructor(
    private readonly iconv: typeof Iconv,
    readonly encoding: string,
  ) {
    this.#unit = encoding.startsWith("utf-32") ? 4 : encoding.startsWith("utf-16") ? 2 : 1;
    this.#hasReplacementCharacter = this.#unit > 1 || encoding === "gb18030";
  }

  /** The length of the longest start of `bytes` that is sure not to end inside a character. */
  wholeLength(bytes: Buffer): number {
    let length = bytes.length - (bytes.length % this.#unit);
    if (this.#unit === 1) while (length > 0 && bytes[length - 1]! >= LOWEST_TRAIL_BYTE) length--;
    if (this.#unit !== 2 || length === 0) return length;
    const highByte = bytes[length - (this.encoding === "utf-16le" ? 1 : 2)]!;
    return (highByte & 0xfc) === 0xd8 ? length - 2 : length;
  }

  /** `bytes` must start at a character. */
  toUtf8(bytes: Buffer): Buffer {
    const text = this.#decode(bytes);
    if (text !== undefined) return Buffer.from(text);
    const half = this.wholeLength(bytes.subarray(0, bytes.length >> 1));
    if (half < 32) return this.#toUtf8ByCharacter(bytes);
    return Buffer.concat([this.toUtf8(bytes.subarray(0, half)), this.toUtf8(bytes.subarray(half))]);
  }

  fromUtf8(utf8: Buffer): Buffer {
    const parts: Buffer[] = [];
    for (let start = 0; start < utf8.length;) {
      const marker = utf8.indexOf(MARKER, start);
      const end = marker < 0 ? utf8.length : marker;
      parts.push(this.iconv.encode(utf8.toString("utf8", start, end), this.encoding, { addBOM: false }));
      if (marker >= 0) parts.push(Buffer.of((utf8[end + 1]! << 4) | (utf8[end + 2]! & 15)));
      start = end + 3;
    }
    return Buffer.concat(parts);
  }

  #decode(bytes: Buffer): string | undefined {
    if (bytes.length % this.#unit !== 0) return undefined;
    const text = this.iconv.decode(bytes, this.encoding, { stripBOM: false });
    if (!DOUBTFUL.test(text)) return text;
    const isWritten = text === "\ufffd" && this.#hasReplacementCharacter;
    return isWritten && this.fromUtf8(Buffer.from(text)).equals(bytes) ? text : undefined;
  }

  #toUtf8ByCharacter(bytes: Buffer): Buffer {
    const output = Buffer.allocUnsafe(4 * bytes.length);
    let written = 0;
    for (let at = 0, length; at < bytes.length; at += length) {
      let text: string | undefined;
      for (length = 0; !text && length < LONGEST_CHARACTER;) {
        length += this.#unit;
        text = this.#decode(bytes.subarray(at, at + length));
      }
      if (text) {
        written += output.write(text, written);
        continue;
      }
      length = this.#unit;
      for (const byte of bytes.subarray(at, at + length)) {
        output.set([MARKER, 0x80 | (byte >> 4), 0x80 | (byte & 15)], written);
        written += 3;
      }
    }
    return output.subarray(0, written);
  }
}
