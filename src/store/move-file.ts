import { createHash, randomUUID } from "node:crypto";
import { createReadStream, linkSync, lstatSync, renameSync, rmSync, type Stats, statSync, unlinkSync } from "node:fs";
import { access, constants, mkdir, open, realpath, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { usageError } from "../base/errors.js";
import { schemeOf } from "./location.js";
import { candidateNames } from "./move-input.js";
import { syncFolder } from "./sync-folder.js";

/** Throws unless these are of the file that was read. */
type Check = (stats: Stats | undefined) => void;

/** Another file system, one without hard links, or another user's file under `fs.protected_hardlinks`. */
const CANNOT_LINK = ["EXDEV", "EPERM", "ENOTSUP", "ENOSYS", "EMLINK"];

export async function prepareMove(path: string, folder: string): Promise<void> {
  if (schemeOf(folder)) throw usageError(`${path} is a local file, and can be moved only to a local folder`);
  await mkdir(folder, { recursive: true });
  await access(folder, constants.W_OK);
  await access(dirname(path), constants.W_OK);
}

/**
 * Makes the file durable under a free name in `folder`, and only then removes the old name. After a crash between the
 * two, the next move finds its own earlier work and finishes it.
 */
export async function moveFile(path: string, folder: string, relativePath: string, check: Check): Promise<string> {
  const stats = statSync(path, { throwIfNoEntry: false });
  check(stats);
  const wanted = join(folder, relativePath);
  await mkdir(dirname(wanted), { recursive: true });
  if ((await realpath(dirname(wanted))) === (await realpath(dirname(path)))) throw new Error("it is there already");

  for (const target of candidateNames(wanted)) {
    const existing = lstatSync(target, { throwIfNoEntry: false });
    const isPlaced = existing ? await isCopy(path, stats!, target, existing) : await place(path, stats!, target);
    if (!isPlaced) continue;
    try {
      await syncFolder(dirname(target));
      removeIfUnchanged(path, check);
    } catch (error) {
      // Where the old name is gone, another loader has finished this very move.
      if (!lstatSync(path, { throwIfNoEntry: false })) return target;
      if (!existing) unlinkSync(target);
      throw error;
    }
    return target;
  }
  throw new Error("no name is free");
}

async function isCopy(path: string, stats: Stats, target: string, existing: Stats): Promise<boolean> {
  if (existing.dev === stats.dev && existing.ino === stats.ino) return true;
  if (!existing.isFile() || existing.size !== stats.size || Math.abs(existing.mtimeMs - stats.mtimeMs) > 1)
    return false;
  return (await hashFile(path)) === (await hashFile(target));
}

async function hashFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

/** False where `target` was taken meanwhile. */
async function place(path: string, stats: Stats, target: string): Promise<boolean> {
  const linked = tryLink(await realpath(path), target);
  if (linked !== "unsupported") return linked === "linked";

  // Named after the file, so that the next attempt replaces what a crash left.
  const temporary = join(dirname(target), `.cs-export-copy-${stats.dev}-${stats.ino}`);
  rmSync(temporary, { force: true });
  const copy = await open(temporary, "wx", stats.mode & 0o777);
  try {
    await writeFile(copy, createReadStream(path));
    await copy.utimes(stats.atimeMs / 1000, stats.mtimeMs / 1000);
    await copy.sync();
    if ((await copy.stat()).ino !== statSync(temporary).ino) throw new Error("another load is moving it");
    return renameUnlessTaken(temporary, target);
  } finally {
    await copy.close();
    rmSync(temporary, { force: true });
  }
}

/** Renamed before the last check, because a new file may arrive under the name at any moment, and must survive. */
function removeIfUnchanged(path: string, check: Check): void {
  check(statSync(path, { throwIfNoEntry: false }));
  const hidden = join(dirname(path), `.${basename(path).slice(0, 50)}.${randomUUID()}`);
  renameSync(path, hidden);
  try {
    check(statSync(hidden));
  } catch (error) {
    for (const name of candidateNames(path)) if (renameUnlessTaken(hidden, name)) break;
    throw error;
  }
  unlinkSync(hidden);
}

function renameUnlessTaken(from: string, to: string): boolean {
  const linked = tryLink(from, to);
  if (linked === "taken" || (linked === "unsupported" && lstatSync(to, { throwIfNoEntry: false }))) return false;
  if (linked === "linked") unlinkSync(from);
  else renameSync(from, to);
  return true;
}

function tryLink(from: string, to: string): "linked" | "taken" | "unsupported" {
  try {
    linkSync(from, to);
    return "linked";
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (code === "EEXIST") return "taken";
    if (CANNOT_LINK.includes(code)) return "unsupported";
    throw error;
  }
}
