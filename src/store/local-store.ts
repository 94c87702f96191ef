import { type Dirent, type Stats, constants, createReadStream, openSync } from "node:fs";
import { lstat, readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import type { Child, Store, StoreFile } from "./store.js";
import { unreadableError } from "./stored-bytes.js";
import { StoredFile } from "./stored-file.js";
import { type ByteStream, StoredStream } from "./stored-stream.js";

const DESCRIPTOR = /^\/(dev|proc)\/(.*\/)?fd\/\d+$/;
const ABSENT = ["ENOENT", "ENOTDIR", "ENAMETOOLONG"];

export function localStore(signal: AbortSignal | undefined): Store {
  async function childOf(folder: string, entry: Dirent): Promise<Child> {
    const { name } = entry;
    const path = join(folder, name);
    const target = entry.isSymbolicLink() ? await stat(path).catch(() => undefined) : entry;
    if (target?.isDirectory()) return { name, isFolder: true };
    async function find(): Promise<StoreFile | undefined> {
      const stats = await statIfPresent(path);
      if (stats) return fileOf(path, stats, signal);
      // Node cannot spell such a name, and so cannot tell that the file is there.
      if (name.includes("\ufffd")) throw unreadableError(path, new Error("its name is not valid UTF-8"));
      if (await lstat(path).catch(() => undefined)) throw unreadableError(path, new Error("it is a broken link"));
      return undefined;
    }
    return { name, isFolder: false, find };
  }

  return {
    async find(path) {
      const stats = await statIfPresent(path);
      return stats && (stats.isDirectory() ? "folder" : fileOf(path, stats, signal));
    },
    async list(folder) {
      const entries = await readdir(folder || ".", { withFileTypes: true }).catch((error) => {
        // It was removed after its parent was listed.
        if ((error as NodeJS.ErrnoException).code === "ENOENT" && !folder.includes("\ufffd")) return [];
        throw unreadableError(folder || ".", error);
      });
      return Promise.all(entries.map((entry) => childOf(folder, entry)));
    },
    join,
    canonical: (path) => canonical(resolve(path)),
    parent: (path) => (dirname(path) === path ? undefined : dirname(path)),
  };
}

async function fileOf(path: string, stats: Stats, signal: AbortSignal | undefined): Promise<StoreFile> {
  const name = DESCRIPTOR.test(path) ? undefined : basename(path);
  if (stats.isFile()) {
    return {
      name,
      size: stats.size,
      modified: () => Promise.resolve(stats.mtimeMs),
      open: (relativePath) => new StoredFile(path, stats, signal, relativePath),
    };
  }
  const { Socket } = await import("node:net");
  // A blocking open or read of a pipe would hold a thread that nothing can interrupt, and the process with it.
  const openStream = (): ByteStream =>
    stats.isFIFO()
      ? new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false })
      : createReadStream(path);
  return {
    name,
    size: undefined,
    modified: () => Promise.resolve(undefined),
    open: () => new StoredStream(path, openStream, signal),
  };
}

async function canonical(path: string): Promise<string> {
  const real = await realpath(path).catch(() => undefined);
  return real ?? (dirname(path) === path ? path : join(await canonical(dirname(path)), basename(path)));
}

async function statIfPresent(path: string): Promise<Stats | undefined> {
  try {
    return await stat(path || ".");
  } catch (error) {
    if (ABSENT.includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw unreadableError(path, error);
  }
}
