import type { Frame } from "../../frame/frame.js";

/** The frames as runs of at most `maxRows` rows: at least one run, and no empty one after it. Read each to its end. */
export async function* splitIntoParts(
  frames: AsyncIterable<Frame>,
  maxRows: number,
): AsyncGenerator<AsyncIterable<Frame>> {
  const iterator = frames[Symbol.asyncIterator]();
  const next = async (): Promise<Frame | undefined> => (await iterator.next()).value as Frame | undefined;
  let frame = await next();
  let from = 0;

  async function* part(): AsyncGenerator<Frame> {
    for (let room = maxRows; frame && room > 0;) {
      const count = Math.min(room, frame.rows - from);
      yield count === frame.rows ? frame : sliceFrame(frame, from, count);
      room -= count;
      from += count;
      if (from === frame.rows) [frame, from] = [await next(), 0];
    }
  }

  do yield part();
  while (frame);
}

function sliceFrame(frame: Frame, from: number, rows: number): Frame {
  const cell = from * frame.columns.length;
  return {
    ...frame,
    rows,
    starts: frame.starts.subarray(cell),
    ends: frame.ends.subarray(cell),
    tags: frame.tags.subarray(cell),
    places: frame.places.subarray(from),
    record: (row) => frame.record(from + row),
  };
}
