import { CsExportError, hasCode, messageOf } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import { warn } from "../base/warnings.js";
import type { StoredBytes } from "./stored-bytes.js";

/**
 * Moves an input whose outcome is known into a folder or prefix, and resolves to its new name. It never rejects, since
 * rows are committed by now: an input that stays gives a warning, and undefined.
 */
export async function moveInput(stored: StoredBytes, folder: string, task: TaskOptions): Promise<string | undefined> {
  try {
    if (!stored.moveTo) throw new Error("only files and S3 objects can be moved");
    return await stored.moveTo(folder);
  } catch (error) {
    const reason = error instanceof CsExportError ? error.reason : messageOf(error);
    const cause = hasCode(error, "INPUT_CHANGED") ? "it changed or vanished after it was read" : reason;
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
