/** Finds bytes of a small set, front to back, with the native search and without passing any stretch twice. */
export class ByteFinder {
  readonly #bytes: Buffer;
  readonly #wanted: readonly number[];
  readonly #found: number[];

  constructor(bytes: Buffer, wanted: readonly number[]) {
    this.#bytes = bytes;
    this.#wanted = wanted;
    this.#found = wanted.map(() => -1);
  }

  /** The first position at or after `from`, or else the length. `from` must never decrease. */
  next(from: number): number {
    const found = this.#found;
    let first = this.#bytes.length;
    for (let index = 0; index < found.length; index++) {
      if (found[index]! < from) {
        const at = this.#bytes.indexOf(this.#wanted[index]!, from);
        found[index] = at < 0 ? this.#bytes.length : at;
      }
      first = Math.min(first, found[index]!);
    }
    return first;
  }
}
