import { readFile } from "node:fs/promises";
import { CsExportError } from "../../base/errors.js";

const PROBLEMS: Record<string, string> = {
  ENOENT: "there is no such file",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
};

/** The text of a file that the user named. `what` is how the message calls it. */
export async function readSettingsFile(path: string, what: string): Promise<string> {
  try {
    return (await readFile(path, "utf8")).replace(/^\uFEFF/, "");
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    throw new CsExportError("CONFIG", `cannot read ${what}: ${PROBLEMS[code] ?? code}`, {
      hint: "Check the path, and that this user may read it.",
    });
  }
}
