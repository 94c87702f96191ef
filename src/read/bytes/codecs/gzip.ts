import { createGunzip } from "node:zlib";
import { CHUNK_BYTES } from "../../../store/stored-bytes.js";

/** Driven by hand, so that no input is read ahead and what follows the last member can be checked. */
export async function* decompress(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const inflater = createGunzip({ chunkSize: CHUNK_BYTES });
  let wake = (): void => {};
  for (const event of ["readable", "error", "end"]) inflater.on(event, () => wake());

  async function* outputUntil(finished: () => boolean): AsyncGenerator<Buffer> {
    for (;;) {
      if (inflater.errored) throw inflater.errored;
      const output = inflater.read() as Buffer | null;
      if (output) yield output;
      else if (finished()) return;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  }

  try {
    let padded = false;
    for await (const chunk of chunks) {
      const before = inflater.bytesWritten;
      if (!padded) {
        let written = false;
        inflater.write(chunk, () => {
          written = true;
          wake();
        });
        yield* outputUntil(() => written);
      }
      // zlib takes a zero byte after a member for padding, and would ignore whatever comes after it.
      const unused = chunk.subarray(inflater.bytesWritten - before);
      padded ||= unused.length > 0;
      if (unused.some((byte) => byte !== 0)) throw new Error("other data follows it");
    }
    inflater.end();
    yield* outputUntil(() => inflater.readableEnded);
  } finally {
    inflater.destroy();
  }
}
