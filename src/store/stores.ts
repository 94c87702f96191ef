import type { TaskOptions } from "../base/task.js";
import { localStore } from "./local-store.js";
import { schemeOf } from "./location.js";
import type { Store, StoreOptions } from "./store.js";

type OpenStore = (options: StoreOptions, task: TaskOptions) => Promise<Store>;

const openLocal: OpenStore = (_, task) => Promise.resolve(localStore(task.signal));
const openHttp: OpenStore = async (options, task) => (await import("./http/http-store.js")).httpStore(options, task);
const openS3: OpenStore = async (options, task) => (await import("./s3/s3-store.js")).s3Store(options, task);

const BY_SCHEME = new Map([
  ["http", openHttp],
  ["https", openHttp],
  ["s3", openS3],
]);

/** Gives the store of a location. Each is loaded and made when it is first needed. */
export function storeFinder(options: StoreOptions, task: TaskOptions): (location: string) => Promise<Store> {
  const stores = new Map<OpenStore, Promise<Store>>();
  return (location) => {
    const open = BY_SCHEME.get(schemeOf(location) ?? "") ?? openLocal;
    return stores.get(open) ?? stores.set(open, open(options, task)).get(open)!;
  };
}
