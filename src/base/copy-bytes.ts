/** For shared memory that no other thread is using. There `set` and `copy` move a byte or a word at a time; `fill` does not. */
export function copyBytes(from: ArrayBufferView, to: ArrayBufferView, at = 0): void {
  if (from.byteLength === 0) return;
  const source = new Uint8Array(from.buffer, from.byteOffset, from.byteLength);
  Buffer.from(to.buffer, to.byteOffset, to.byteLength).fill(source, at, at + source.length);
}
