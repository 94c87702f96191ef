/** Hands out a fixed set of things, first come first served. */
export class Turns<T> {
  readonly #free: T[];
  readonly #waiting: ((item: T) => void)[] = [];

  constructor(items: readonly T[]) {
    this.#free = [...items].reverse();
  }

  /** The place in the queue is taken when this is called, not when it is awaited. */
  take(): Promise<T> {
    if (this.#free.length > 0) return Promise.resolve(this.#free.pop()!);
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  give(item: T): void {
    const next = this.#waiting.shift();
    if (next) next(item);
    else this.#free.push(item);
  }

  async with<R>(work: (item: T) => Promise<R>): Promise<R> {
    const item = await this.take();
    try {
      return await work(item);
    } finally {
      this.give(item);
    }
  }
}
