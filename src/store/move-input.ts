import { CsExportError, hasCode, messageOf, usageError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import { warn } from "../base/warnings.js";
import type { StoredBytes } from "./stored-bytes.js";

/** Throws unless the input can be expected to move there, so that a load can stop before it commits anything. */
export async function checkMoveDestination(stored: StoredBytes, folder: string): Promise<void> {
  if (!stored.prepareMove) throw usageError(`${stored.name} cannot be moved: only files and S3 objects can`);
  try {
    await stored.prepareMove(folder);
  } catch (cause) {
    if (hasCode(cause, "USAGE", "ABORTED")) throw cause;
    throw new CsExportError("OUTPUT_FAILED", `cannot be moved to ${folder}: ${reasonOf(cause)}`, {
      file: stored.name,
      hint: "Moving needs the right to write both there and where the file is.",
      cause,
    });
  }
}

/**
 * Moves an input whose outcome is known into a folder or prefix, and resolves to its new name. It never rejects, since
 * rows are committed by now: an input that stays gives a warning, and undefined.
 */
export async function moveInput(stored: StoredBytes, folder: string, task: TaskOptions): Promise<string | undefined> {
  try {
    if (!stored.moveTo) throw new Error("only files and S3 objects can be moved");
    return await stored.moveTo(folder);
  } catch (error) {
    const cause = hasCode(error, "INPUT_CHANGED") ? "it changed or vanished after it was read" : reasonOf(error);
    warn(task, "INPUT_NOT_MOVED", `not moved to ${folder}: ${cause}`, {
      file: stored.name,
      hint: "The next run will find it again; --once skips what is already loaded.",
    });
    return undefined;
  }
}

/** `a.csv`, then `a.1.csv`, `a.2.csv` and so on: the extensions stay, so that patterns still match. */
export function* candidateNames(path: string): Generator<string, never> {
  const [, stem, extensions] = /^(.*?[^/])((?:\.[a-z][a-z\d]*){0,2})$/is.exec(path)!;
  yield path;
  for (let number = 1; ; number++) yield `${stem}.${number}${extensions}`;
}

function reasonOf(error: unknown): string {
  return error instanceof CsExportError ? error.reason : messageOf(error);
}
