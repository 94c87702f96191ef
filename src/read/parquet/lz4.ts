const SHORTEST_MATCH = 4;

/**
 * Parquet's deprecated LZ4 codec is Hadoop's framing around LZ4 blocks, but some writers gave a bare block that name.
 * Nothing tells which, except that the other does not decode to the right size.
 */
export function decompressLz4(input: Buffer, size: number): Buffer {
  const output = Buffer.allocUnsafe(size);
  if (fromHadoopFrames(input, output) || decodeBlock(input, output, 0) === size) return output;
  throw new Error("an LZ4 page is corrupt");
}

/** A frame is its size, and then blocks until that is reached, each after its own stored size. */
function fromHadoopFrames(input: Buffer, output: Buffer): boolean {
  let at = 0;
  let done = 0;
  for (let frameEnd = 0; at + 4 <= input.length && done >= 0;) {
    const length = input.readUInt32BE(at);
    at += 4;
    if (done === frameEnd) frameEnd += length;
    else done = decodeBlock(input.subarray(at, (at += length)), output.subarray(0, frameEnd), done);
    if (frameEnd > output.length) return false;
  }
  return at === input.length && done === output.length;
}

/** Writes from `start` on. Returns where it stopped, or -1 if the block is not valid or does not fit. */
function decodeBlock(input: Buffer, output: Buffer, start: number): number {
  let to = start;
  let at = 0;
  function lengthFrom(nibble: number): number {
    let length = nibble;
    for (let more = nibble === 15; more; more = input[at++] === 255) length += input[at] ?? Infinity;
    return length;
  }
  while (at < input.length) {
    const token = input[at++]!;
    const literals = lengthFrom(token >> 4);
    if (at + literals > input.length || to + literals > output.length) return -1;
    for (const end = at + literals; at < end;) output[to++] = input[at++]!;
    if (at === input.length) return to;
    const distance = input[at++]! | (input[at++]! << 8);
    const end = to + SHORTEST_MATCH + lengthFrom(token & 15);
    if (distance === 0 || distance > to - start || end > output.length) return -1;
    for (; to < end; to++) output[to] = output[to - distance]!;
  }
  return -1;
}
