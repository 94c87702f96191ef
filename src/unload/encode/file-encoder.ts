import type { ByteWriter } from "../../frame/byte-writer.js";
import type { Frame } from "../../frame/frame.js";

/** Turns frames into the text of one file. A result is valid until the next call. */
export interface FileEncoder {
  start(): Buffer;
  rows(frame: Frame): Buffer;
  end(): Buffer;
}

const HEX_DIGITS = Buffer.from("0123456789ABCDEF");

export function writeHex(out: ByteWriter, from: Buffer, start: number, end: number): void {
  out.ascii("0x");
  let to = out.reserve(2 * (end - start));
  const { bytes } = out;
  for (let at = start; at < end; at++) {
    bytes[to++] = HEX_DIGITS[from[at]! >> 4]!;
    bytes[to++] = HEX_DIGITS[from[at]! & 15]!;
  }
  out.length = to;
}

/** The bytes of one file, in chunks that the receiver may keep. */
export async function* encodeFile(encoder: FileEncoder, frames: AsyncIterable<Frame>): AsyncGenerator<Buffer> {
  // The header waits for the first rows, so that a query which fails at once writes nothing to a stream.
  let pending = [Buffer.from(encoder.start())];
  for await (const frame of frames) {
    yield Buffer.concat([...pending, encoder.rows(frame)]);
    pending = [];
  }
  const rest = Buffer.concat([...pending, encoder.end()]);
  if (rest.length > 0) yield rest;
}
