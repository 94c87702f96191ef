import { CsExportError, type DataFrame, fromFile, type InputOptions } from "../index.js";

export const FILES_ARGUMENT = ["[file...]", "paths, globs or folders; - or a pipe for stdin"] as const;

export async function withInput<T>(
  files: readonly string[],
  options: InputOptions,
  work: (frame: DataFrame) => Promise<T>,
): Promise<T> {
  if (files.length === 0 && process.stdin.isTTY)
    throw new CsExportError("USAGE", "no input is named", { hint: "Name a file, or pipe one in." });
  const frame = fromFile(files.length > 0 ? files : "-", options);
  try {
    return await work(frame);
  } finally {
    await frame.close();
  }
}
