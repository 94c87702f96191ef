import { rmSync } from "node:fs";
import { lstat, mkdtemp, readdir, readlink, rm } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { CsExportError, messageOf } from "./errors.js";

/** A private folder for files that need a name. One left by a killed process is removed by the next. */
export interface TempFolder {
  readonly path: string;
  remove(): void;
}

export async function createTempFolder(): Promise<TempFolder> {
  try {
    const path = await mkdtemp(join(tmpdir(), `${await folderPrefix()}${process.pid}-`));
    await removeAbandonedTempFolders();
    return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
  } catch (error) {
    throw tempSpaceError(error);
  }
}

export async function removeAbandonedTempFolders(): Promise<void> {
  const prefix = await folderPrefix();
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    if (!name.startsWith(prefix) || isRunning(Number.parseInt(name.slice(prefix.length), 10))) continue;
    const path = join(tmpdir(), name);
    const owner = (await lstat(path).catch(() => undefined))?.uid;
    if (owner === (process.getuid?.() ?? owner)) await rm(path, { recursive: true, force: true }).catch(() => {});
  }
}

export function tempSpaceError(error: unknown): CsExportError {
  return new CsExportError("TEMP_SPACE", `cannot write a temporary file in ${tmpdir()}: ${messageOf(error)}`, {
    hint: "Free some space there, or set TMPDIR to a writable folder with room for the input.",
    cause: error,
  });
}

/** A process id means something only on its own host and in its own container, so the name holds both. */
async function folderPrefix(): Promise<string> {
  const namespace = (await readlink("/proc/self/ns/pid").catch(() => "")).replace(/\D/g, "");
  return `cs-export-${hostname().replace(/\W/g, "_")}.${namespace}-`;
}

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}
