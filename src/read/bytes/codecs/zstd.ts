import { ZSTDDecoder } from "zstddec/stream";
import { DecoderLimit } from "./decoder-limit.js";

const SLICE_BYTES = 32 << 10;
/** The decoder reports bad data only by standing still. Sound data does so once for each frame that is empty. */
const IDLE_STEPS = 256;
/** The decoder's own limit, which `zstd --long=28` and above exceed. */
const LONGEST_WINDOW = 2 ** 27;
const FRAME_MAGIC = 0xfd2fb528;
const SINGLE_SEGMENT = 0x20;

export async function* decompress(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = new ZSTDDecoder();
  await withoutFetch(() => decoder.init());
  // The decoder pulls its input synchronously, at most one slice a step, and ends when there is none.
  const slices: Buffer[] = [];
  let window: number | undefined;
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
      else if (idleSteps > IDLE_STEPS) throw new Error("it cannot be decoded");
    }
  }

  try {
    for await (const chunk of chunks) {
      window ??= windowOf(chunk);
      if (window > LONGEST_WINDOW)
        throw new DecoderLimit(`its window of ${Math.ceil(window / 2 ** 20)} MiB is over 128 MiB`);
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) slices.push(chunk.subarray(at, at + SLICE_BYTES));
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

/** How far back the frame at the start of `head` may refer (RFC 8878, 3.1.1.1); 0 where that cannot be told. */
function windowOf(head: Buffer): number {
  if (head.length < 18 || head.readUInt32LE() !== FRAME_MAGIC) return 0;
  const descriptor = head[4]!;
  if (!(descriptor & SINGLE_SEGMENT)) return 2 ** (10 + (head[5]! >> 3)) * (1 + (head[5]! & 7) / 8);
  const hasLongSize = descriptor >> 6 >= 2;
  return hasLongSize ? head.readUInt32LE(5 + [0, 1, 2, 4][descriptor & 3]!) : 0;
}

/** Given `fetch`, the decoder loads its code through Node's HTTP client, which crashes the process under `ulimit -v`. */
function withoutFetch<Result>(call: () => Result): Result {
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, "fetch");
  Reflect.deleteProperty(globalThis, "fetch");
  try {
    return call();
  } finally {
    if (descriptor) Object.defineProperty(globalThis, "fetch", descriptor);
  }
}
