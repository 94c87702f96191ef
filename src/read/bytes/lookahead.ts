/** How long detection waits for more of a stream before it makes do with what has come. */
const PAUSE_MILLISECONDS = 500;
const TEXT_HEAD_BYTES = 64 << 10;

/** Reads chunks for a decision that more input would improve, but that must not hold up a slow stream. */
export class Lookahead {
  ended = false;
  readonly #chunks: AsyncIterator<Buffer>;
  #pending: Promise<IteratorResult<Buffer>> | undefined;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** The next chunk; undefined at the end or, with `untilPause`, when none comes for a while. */
  async next(untilPause = false): Promise<Buffer | undefined> {
    this.#pending ??= this.#chunks.next();
    const result = await (untilPause ? unlessPaused(this.#pending) : this.#pending);
    if (!result) return undefined;
    this.#pending = undefined;
    this.ended = result.done === true;
    return result.done ? undefined : result.value;
  }

  async close(): Promise<void> {
    const closing = this.#chunks.return?.();
    // Closing queues behind a pending read, which may never end.
    if (this.#pending) closing?.catch(() => {});
    else await closing;
  }
}

/** The first `length` bytes; fewer at the end, or when a stream pauses after bytes that `suffice`. */
export async function readHead(
  chunks: AsyncIterable<Buffer>,
  length: number,
  suffice: (head: Buffer) => boolean = () => false,
): Promise<Buffer> {
  const reader = new Lookahead(chunks);
  const head = Buffer.allocUnsafe(length);
  let filled = 0;
  try {
    for (let enough = false; filled < length; enough ||= suffice(head.subarray(0, filled))) {
      const chunk = await reader.next(enough);
      if (!chunk) break;
      filled += chunk.copy(head, filled);
    }
    return head.subarray(0, filled);
  } finally {
    await reader.close();
  }
}

/** Enough of a text to tell its format and dialect. A stream that pauses need only have brought two lines. */
export function readTextHead(chunks: AsyncIterable<Buffer>, live: boolean): Promise<Buffer> {
  return readHead(chunks, TEXT_HEAD_BYTES, (head) => live && /\S[\r\n]+[^\r\n]+[\r\n]/.test(head.toString("latin1")));
}

async function unlessPaused<T>(promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const pause = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, PAUSE_MILLISECONDS, undefined)));
  try {
    return await Promise.race([promise, pause]);
  } finally {
    clearTimeout(timer);
  }
}
