import { CsExportError, type DataFrame, fromFile, type InputOptions } from "../index.js";

export const FILES_ARGUMENT = ["[file...]", "paths, globs or folders; - or a pipe for stdin"] as const;

/** With no file and no command, the input is stdin. */
export function inputsOf(files: readonly string[], { fromCommand }: InputOptions): readonly string[] {
  if (files.length > 0 || fromCommand !== undefined) return files;
  if (process.stdin.isTTY)
    throw new CsExportError("USAGE", "no input is named", { hint: "Name a file, or pipe one in." });
  return ["-"];
}

export async function withInput<T>(
  files: readonly string[],
  options: InputOptions,
  work: (frame: DataFrame) => Promise<T>,
): Promise<T> {
  const frame = fromFile(inputsOf(files, options), options);
  try {
    return await work(frame);
  } finally {
    await frame.close();
  }
}
