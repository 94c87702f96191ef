import { setImmediate } from "node:timers/promises";
import { requirePackage } from "../../../base/require-package.js";
import { ByteWriter } from "../../../frame/byte-writer.js";

/** The next `count` bits. Null skips to the next whole byte. */
type ReadBits = (count: number | null) => number;

/** The block decoder of unbzip2-stream. The stream around it would decode megabytes of input into memory at once. */
interface BlockDecoder {
  /** Returns the block size, in hundreds of kilobytes. */
  header(bits: ReadBits): number;
  /** Returns the stream's checksum so far, or null after its end. Throws where a checksum differs. */
  decompress(bits: ReadBits, emit: (byte: number) => void, work: Int32Array, size: number, crc: number): number | null;
}

/** A block has at most 900,000 symbols of 20 bits, and its tables. */
const LARGEST_BLOCK_BYTES = 2_400_000;

export async function* decompress(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = requirePackage<BlockDecoder>("unbzip2-stream/lib/bzip2.js");
  const input = new BitReader();
  const output = new ByteWriter();
  const emit = (byte: number): void => output.byte(byte);
  let work = new Int32Array(0);
  let checksum: number | null = null;

  async function* blocksWhile(more: () => boolean): AsyncGenerator<Buffer> {
    while (more()) {
      if (checksum === null) {
        const size = 100_000 * decoder.header(input.bits);
        if (work.length !== size) work = new Int32Array(size);
      }
      output.length = 0;
      checksum = decoder.decompress(input.bits, emit, work, work.length, checksum ?? 0);
      if (output.length > 0) yield output.bytes.subarray(0, output.length);
      // Lets a signal in between blocks.
      await setImmediate();
    }
  }

  for await (const chunk of chunks) {
    input.append(chunk);
    yield* blocksWhile(() => input.unread > LARGEST_BLOCK_BYTES);
  }
  yield* blocksWhile(() => checksum !== null || input.unread > 0);
}

class BitReader {
  readonly #buffer = new ByteWriter();
  #at = 0;
  #held = 0;
  #heldBits = 0;

  get unread(): number {
    return this.#buffer.length - this.#at;
  }

  append(chunk: Buffer): void {
    const buffer = this.#buffer;
    if (this.#at > 0) buffer.length = buffer.bytes.copy(buffer.bytes, 0, this.#at, buffer.length);
    this.#at = 0;
    buffer.copy(chunk);
  }

  readonly bits: ReadBits = (count) => {
    if (count === null) return (this.#heldBits = 0);
    if (count > 24) return (this.bits(count - 16) << 16) | this.bits(16);
    for (; this.#heldBits < count; this.#heldBits += 8) {
      if (this.unread === 0) throw new Error("unexpected end of file");
      this.#held = (this.#held << 8) | this.#buffer.bytes[this.#at++]!;
    }
    this.#heldBits -= count;
    return (this.#held >>> this.#heldBits) & ((1 << count) - 1);
  };
}
