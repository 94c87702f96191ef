import { CsExportError, messageOf } from "../../base/errors.js";
import type { Detected } from "../../frame/source.js";
import { CHUNK_BYTES, type StoredBytes } from "../../store/stored-bytes.js";

export type Compression = NonNullable<Detected["compression"]>;

const ZSTD_SLICE_BYTES = 32 << 10;
/** The decoder reports bad data only by standing still. Sound data does so once for each frame that is empty. */
const ZSTD_IDLE_STEPS = 256;

export function compressionOf(head: Buffer): Compression | undefined {
  const magic = head.toString("hex", 0, 4);
  if (magic.startsWith("1f8b")) return "gzip";
  // The second form is a skippable frame, with which pzstd starts its files.
  return /^(28b52ffd|5.2a4d18)/.test(magic) ? "zstd" : undefined;
}

export async function* unpack(stored: StoredBytes, compression: Compression): AsyncGenerator<Buffer> {
  try {
    yield* compression === "gzip" ? gunzip(stored.chunks()) : unzstd(stored.chunks());
  } catch (error) {
    if (error instanceof CsExportError) throw error;
    throw new CsExportError(
      "INPUT_MALFORMED",
      `the ${compression} data is cut short or corrupt (${messageOf(error)})`,
      {
        file: stored.name,
        hint: "Copy or download it again.",
        cause: error,
      },
    );
  }
}

/** Driven by hand, so that no input is read ahead and what follows the last member can be checked. */
async function* gunzip(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const inflater = (await import("node:zlib")).createGunzip({ chunkSize: CHUNK_BYTES });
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

async function* unzstd(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = new (await import("zstddec/stream")).ZSTDDecoder();
  await decoder.init();
  // The decoder pulls its input synchronously, at most one slice a step, and ends when there is none.
  const slices: Buffer[] = [];
  let idleSteps = 0;
  const steps = decoder.decodeStreaming(
    (function* () {
      for (let slice; (slice = slices.shift()); idleSteps = 0) yield slice;
    })(),
  );

  function* outputWhile(more: () => boolean): Generator<Buffer> {
    for (let step; more() && !(step = steps.next()).done;) {
      const { buffer, byteOffset, length } = step.value;
      idleSteps = length > 0 ? 0 : idleSteps + 1;
      if (length > 0) yield Buffer.from(buffer, byteOffset, length);
      else if (idleSteps > ZSTD_IDLE_STEPS) throw new Error("it cannot be decoded");
    }
  }

  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += ZSTD_SLICE_BYTES)
        slices.push(chunk.subarray(at, at + ZSTD_SLICE_BYTES));
      yield* outputWhile(() => slices.length > 0);
    }
    yield* outputWhile(() => true);
  } finally {
    slices.length = 0;
    runOut(outputWhile(() => true));
  }
}

/** The zstd decoder frees its memory only on reaching the end of its input, where an abandoned one complains. */
function runOut(steps: Iterator<Buffer>): void {
  try {
    while (!steps.next().done);
  } catch {
    // Nobody wants the rest.
  }
}
