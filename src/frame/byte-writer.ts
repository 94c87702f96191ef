const ZERO = 0x30;
const SHORT_COPY = 48;

/** A growing buffer for the text of cells, written without making strings. */
export class ByteWriter {
  bytes: Buffer = Buffer.allocUnsafeSlow(1 << 16);
  length = 0;

  /** Returns `bytes`, with room for `count` more. */
  reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) this.#grow(count);
    return this.bytes;
  }

  byte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  ascii(text: string): void {
    const bytes = this.reserve(text.length);
    let at = this.length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  text(text: string): void {
    const bytes = this.reserve(3 * text.length);
    let done = 0;
    if (text.length <= SHORT_COPY) {
      for (; done < text.length && text.charCodeAt(done) < 0x80; done++) {
        bytes[this.length + done] = text.charCodeAt(done);
      }
    }
    this.length += done === text.length ? done : bytes.write(text, this.length);
  }

  copy(from: Uint8Array, start: number, end: number): void {
    const bytes = this.reserve(end - start);
    if (end - start > SHORT_COPY) bytes.set(from.subarray(start, end), this.length);
    else for (let at = this.length, index = start; index < end;) bytes[at++] = from[index++]!;
    this.length += end - start;
  }

  /** A whole number from 0 to 2^52, with zeros in front up to `width`. */
  digits(value: number, width = 1): void {
    if (value < 1e9) return this.#smallDigits(value | 0, width);
    const high = Math.floor(value / 1e9);
    this.#smallDigits(high | 0, width - 9);
    this.#smallDigits((value - high * 1e9) | 0, 9);
  }

  #smallDigits(value: number, width: number): void {
    let count = 1;
    for (let bound = 10; value >= bound; bound *= 10) count++;
    if (count < width) count = width;
    const bytes = this.reserve(count);
    const start = this.length;
    for (let at = start + count - 1; at >= start; at--) {
      const rest = (value / 10) | 0;
      bytes[at] = ZERO + value - rest * 10;
      value = rest;
    }
    this.length = start + count;
  }

  #grow(count: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(2 * this.bytes.length, this.length + count));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}
