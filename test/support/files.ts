import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { ROOT } from "../../scripts/lib/environment.js";

export interface TempFolder {
  dir: string;
  path(name: string): string;
  /** Returns the file's path. */
  write(name: string, content: string | Uint8Array): string;
  read(name: string): string;
}

/** A folder holding the given files, whose names may have slashes. It is removed when the calling test ends. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}): TempFolder {
  const dir = mkdtempSync(join(tmpdir(), "cs-export-test-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const path = (name: string) => join(dir, name);
  const write = (name: string, content: string | Uint8Array) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
    return path(name);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  return { dir, path, write, read: (name) => readFileSync(path(name), "utf8") };
}

/** The path of one new file. */
export function tempFile(name: string, content: string | Uint8Array): string {
  return tempFolder().write(name, content);
}

export function fixture(name: string): string {
  return join(ROOT, "fixtures", name);
}
