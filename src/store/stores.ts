import type { TaskOptions } from "../base/task.js";
import { localStore } from "./local-store.js";
import type { Store } from "./store.js";

/** The store of each location, made when it is first needed. */
export class Stores {
  readonly #local: Store;

  constructor(task: TaskOptions) {
    this.#local = localStore(task.signal);
  }

  of(_location: string): Promise<Store> {
    return Promise.resolve(this.#local);
  }
}
