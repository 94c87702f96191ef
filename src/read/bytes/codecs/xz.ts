import { messageOf } from "../../../base/errors.js";
import { requirePackage } from "../../../base/require-package.js";
import { DecoderLimit } from "./decoder-limit.js";

const { XzReadableStream } = requirePackage<typeof import("xz-decompress")>("xz-decompress");
// The library runs one stream at a time, so a load that pauses one file to read another would wait for ever.
Object.assign(XzReadableStream, { _contextMutex: { acquire() {}, release() {} } });

/** By the error codes of XZ Embedded, the decoder inside. */
const LIMITS = new Map([
  ["2", "its checksum is neither CRC32 nor CRC64"],
  ["3", "its dictionary does not fit in memory"],
  ["4", "its dictionary is over 64 MiB"],
  ["6", "it uses a filter or checksum that is not built in"],
]);
const LETTER_Y = 0x59;
const LETTER_Z = 0x5a;

/** A file may hold several streams with zeros between them. The library reads one, and ignores what follows. */
export async function* decompress(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const slices = cutAtStreamEnds(chunks);
  try {
    for (let next; !(next = await slices.next()).done;) {
      const start = next.value.findIndex((byte) => byte !== 0);
      if (start >= 0) yield* oneStream(next.value.subarray(start), slices);
    }
  } catch (error) {
    const limit = LIMITS.get(/error code (\d+)$/.exec(messageOf(error))?.[1] ?? "");
    throw limit ? new DecoderLimit(limit) : error;
  } finally {
    // Not awaited: it queues behind a read of a stream, which may never end.
    slices.return(undefined).catch(() => {});
  }
}

async function* oneStream(first: Buffer, rest: AsyncIterator<Buffer>): AsyncGenerator<Buffer> {
  const input = new ReadableStream<Uint8Array>(
    {
      start: (controller) => controller.enqueue(first),
      async pull(controller) {
        const next = await rest.next();
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
    },
    { highWaterMark: 0 },
  );
  for await (const { buffer, byteOffset, length } of new XzReadableStream(input) as AsyncIterable<Uint8Array>) {
    if (length > 0) yield Buffer.from(buffer, byteOffset, length);
  }
}

/** Every stream ends in `YZ`, so with a cut after each of those the decoder takes no byte of the next stream. */
async function* cutAtStreamEnds(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    let start = 0;
    for (let at = chunk.indexOf(LETTER_Z); at >= 0; at = chunk.indexOf(LETTER_Z, at + 1)) {
      if (at === 0 || chunk[at - 1] === LETTER_Y) yield chunk.subarray(start, (start = at + 1));
    }
    if (start < chunk.length) yield chunk.subarray(start);
  }
}
