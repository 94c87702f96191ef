import { type Stats, constants, createReadStream, fstatSync, openSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { unescape } from "node:querystring";
import { CsExportError, throwIfAborted, usageError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import { warn } from "../base/warnings.js";
import type { OptionsOf } from "../options/declaration.js";
import type { LISTING } from "../options/listing.js";
import { type StoredBytes, unreadableError } from "../store/stored-bytes.js";
import { StoredFile } from "../store/stored-file.js";
import { type ByteStream, StoredStream } from "../store/stored-stream.js";

/** A path, a glob, a folder, `-` for standard input, or a stream of bytes or text. */
export type Input = string | { stream: AsyncIterable<Uint8Array | string>; name?: string };

/** A column that a `key=value` folder gives to the files below it. */
export interface FolderValue {
  readonly name: string;
  readonly value: string | null;
}

export interface ListedInput {
  readonly stored: StoredBytes;
  readonly stem?: string;
  readonly folderValues: readonly FolderValue[];
}

export interface ListOptions extends OptionsOf<typeof LISTING> {
  /** With `growth`, a local text file is read up to its last complete line, and may be appended to meanwhile. */
  onceBy?: string;
}

const STANDARD_INPUT = new Set(["-", "/dev/stdin", "/dev/fd/0"]);
const HIVE_NULL = "__HIVE_DEFAULT_PARTITION__";
/** As in Spark, `_id=7` is a partition and not hidden. */
const HIDDEN = /^(\.|_[^=]*$)/;
/** A glob may well mean `_2024.csv`, so it passes over only what jobs are known to leave beside their output. */
const JOB_MARKER = /(^|\/)_(SUCCESS|(common_)?metadata|temporary|(started|committed)_\d+)(\/|$)/;

/** The files and streams that the inputs stand for, in order. Nothing is opened yet. */
export async function listInputs(
  inputs: readonly Input[],
  task: TaskOptions,
  options: ListOptions = {},
): Promise<ListedInput[]> {
  if (inputs.length === 0) throw usageError("no input was given", "Name a file, a folder, or - for standard input.");
  if (inputs.filter((input) => typeof input === "string" && STANDARD_INPUT.has(input)).length > 1) {
    throw usageError("standard input can be read only once");
  }
  const lists: ListedInput[][] = [];
  for (const input of inputs) lists.push(await listInput(input, task.signal));
  const listed = lists.flat();
  const seen = new Set<string>();
  const repeated = listed.find(({ stored: { path } }) => path && seen.size === seen.add(path).size);
  if (repeated) warn(task, "INPUT_REPEATED", `${repeated.stored.name}: given more than once, and read each time`);
  if (options.onceBy !== "growth") return listed;
  const { GrowingFile } = await import("../store/growing-file.js");
  return listed
    .map((input) => {
      const growing = input.stored instanceof StoredFile && GrowingFile.open(input.stored.name, task.signal);
      return growing ? { ...input, stored: growing } : input;
    })
    .filter(({ stored }) => stored.live || stored.size > 0);
}

async function listInput(input: Input, signal: AbortSignal | undefined): Promise<ListedInput[]> {
  if (typeof input !== "string") {
    const stored = new StoredStream(input.name ?? "stream", () => input.stream, signal);
    return [{ stored, stem: input.name && stemOf(input.name), folderValues: [] }];
  }
  if (STANDARD_INPUT.has(input)) {
    const redirected = fstatSync(0).isFile() ? "/dev/stdin" : undefined;
    return [{ stored: new StoredStream("stdin", () => process.stdin, signal, redirected), folderValues: [] }];
  }
  const stats = await statIfPresent(input);
  if (stats && !stats.isDirectory()) return [await listFile(input, stats, signal)];
  const files = stats ? await listFolder(input, [], signal) : await listGlob(input, signal);
  if (files.length === 0)
    throw new CsExportError("INPUT_EMPTY", "holds no data files, or only empty ones", { file: input });
  return files;
}

async function listFile(path: string, stats: Stats, signal: AbortSignal | undefined): Promise<ListedInput> {
  const stem = /^\/(dev|proc)\/(.*\/)?fd\/\d+$/.test(path) ? undefined : stemOf(path);
  if (stats.isFile()) return { stored: new StoredFile(path, stats, signal), stem, folderValues: [] };
  const { Socket } = await import("node:net");
  // A blocking open or read of a pipe would hold a thread that nothing can interrupt, and the process with it.
  const open = (): ByteStream =>
    stats.isFIFO()
      ? new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false })
      : createReadStream(path);
  return { stored: new StoredStream(path, open, signal), stem, folderValues: [] };
}

/** `above` is the folders whose names count as well as those inside `root`. */
async function listFolder(root: string, above: string[], signal: AbortSignal | undefined): Promise<ListedInput[]> {
  const files: ListedInput[] = [];
  const stem = basename(resolve(root, ...above.map(() => "..")));

  async function walk(folder: string, folders: string[]): Promise<void> {
    const names = await readdir(folder).catch((error) => Promise.reject(unreadableError(folder, error)));
    const folderValues = valuesOf(folders);
    for (const name of names.filter((name) => !HIDDEN.test(name)).sort()) {
      throwIfAborted(signal);
      const path = join(folder, name);
      const stats = await stat(path).catch((error) => Promise.reject(unreadableError(path, error)));
      if (stats.isDirectory()) await walk(path, [...folders, name]);
      else if (stats.size > 0)
        files.push({ stored: new StoredFile(path, stats, signal, join(...folders, name)), stem, folderValues });
    }
  }

  await walk(root, above);
  return files;
}

async function listGlob(pattern: string, signal: AbortSignal | undefined): Promise<ListedInput[]> {
  const { glob, isDynamicPattern } = await import("tinyglobby");
  const segments = pattern.split("/");
  const firstWild = segments.findIndex((segment) => isDynamicPattern(segment));
  if (firstWild < 0) throw new CsExportError("INPUT_NOT_FOUND", "no such file or folder", { file: pattern });
  const base = segments.slice(0, firstWild).join("/") + (firstWild > 0 ? "/" : "");
  const options = { cwd: resolve(base), onlyFiles: segments.at(-1)!.includes("**"), expandDirectories: false };
  const matches = (await glob(segments.slice(firstWild).join("/"), options)).filter((match) => !JOB_MARKER.test(match));
  if (matches.length === 0) throw new CsExportError("INPUT_NOT_FOUND", "no file matches", { file: pattern });

  // By path, because a pattern may match both a folder and what is in it.
  const files = new Map<string, ListedInput>();
  for (const match of matches.sort()) {
    const path = join(base, match);
    const folders = match.split("/").filter(Boolean);
    const stats = await stat(path).catch((error) => Promise.reject(unreadableError(path, error)));
    const found = stats.isDirectory()
      ? await listFolder(path, folders, signal)
      : [{ ...(await listFile(path, stats, signal)), folderValues: valuesOf(folders.slice(0, -1)) }];
    const isEmptyPart = stats.isFile() && stats.size === 0 && basename(path).startsWith("part-");
    if (!isEmptyPart) for (const file of found) files.set(file.stored.name, file);
  }
  return [...files.values()];
}

async function statIfPresent(path: string): Promise<Stats | undefined> {
  try {
    return await stat(path);
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw unreadableError(path, error);
  }
}

function valuesOf(folders: readonly string[]): FolderValue[] {
  return folders.flatMap((folder) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
    if (name === undefined) return [];
    return { name: unescape(name), value: !value || value === HIVE_NULL ? null : unescape(value) };
  });
}

function stemOf(path: string): string {
  const name = basename(path);
  const unpacked = name.replace(/\.(gz|gzip|zst|zstd)$/i, "");
  return unpacked.replace(/(\.(snappy|gz|zstd|lz4|brotli))?\.[a-z][a-z\d]*$/i, "") || name;
}
