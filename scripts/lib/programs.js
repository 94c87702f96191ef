import { spawnSync } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";

// Servers are often installed outside an ordinary user's PATH.
const SERVER_FOLDERS = ["/usr/sbin", "/usr/libexec", "/usr/local/sbin", "/usr/local/mysql/bin", "/opt/homebrew/bin"];

/** A failure whose message tells the reader what to do, and needs no stack trace. */
export class SetupError extends Error {}

export function pathFolders() {
  return (process.env.PATH ?? "").split(delimiter).filter(Boolean);
}

/** The path of an executable, or undefined. */
export function findProgram(name, folders = [...pathFolders(), ...SERVER_FOLDERS]) {
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

/** Runs a program to its end, showing its output unless `stdio` says otherwise, and throws if it fails. */
export function run(command, args, options = {}) {
  const { status, signal, error, stdout, stderr } = spawnSync(command, args, {
    stdio: "inherit",
    encoding: "utf8",
    ...options,
  });
  if (status === 0) return stdout;
  const outcome = error?.message ?? signal ?? `exit status ${status}`;
  throw new SetupError(`${[command, ...args].join(" ")} failed (${outcome})\n${stdout ?? ""}${stderr ?? ""}`.trimEnd());
}

/** Like `run`, but returns the output, and shows it only on failure. */
export function capture(command, args, options = {}) {
  return run(command, args, { stdio: "pipe", ...options });
}

/** Runs a script's body, whose result is the exit status. */
export async function runScript(main) {
  try {
    process.exitCode = (await main()) ?? 0;
  } catch (error) {
    const isWrongCall = error instanceof SetupError || String(error?.code).startsWith("ERR_PARSE_ARGS");
    console.error(isWrongCall ? error.message : error);
    process.exitCode = 1;
  }
}

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
