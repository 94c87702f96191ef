import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { inject, onTestFinished } from "vitest";
import { CLI, isolatedEnvironment } from "../../scripts/lib/environment.js";

export interface CliOptions {
  cwd?: string;
  /** Added to a clean environment; undefined removes a variable. */
  env?: Record<string, string | undefined>;
  stdin?: string | Uint8Array;
}

export interface CliResult {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stdoutBytes: Buffer;
  stderr: string;
}

export interface RunningCli {
  child: ChildProcessWithoutNullStreams;
  result: Promise<CliResult>;
}

/** Runs the built command to its end. Without `stdin` it reads /dev/null, as under cron. */
export function runCli(args: string[], options: CliOptions = {}): Promise<CliResult> {
  const { child, result } = start(args, options, options.stdin === undefined ? "ignore" : "pipe");
  child.stdin?.end();
  return result;
}

/** Starts the built command with its stdin left open. It is killed if it outlives the test. */
export function spawnCli(args: string[], options: CliOptions = {}): RunningCli {
  const running = start(args, options, "pipe");
  onTestFinished(() => void running.child.kill("SIGKILL"));
  return running;
}

function start(args: string[], { cwd, env, stdin }: CliOptions, input: "pipe" | "ignore"): RunningCli {
  const child = spawn(process.execPath, [CLI, ...args], {
    cwd,
    env: { ...isolatedEnvironment(inject("emptyHome")), ...env },
    stdio: [input, "pipe", "pipe"],
  }) as ChildProcessWithoutNullStreams;
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout.on("data", (chunk) => stdout.push(chunk));
  child.stderr.on("data", (chunk) => stderr.push(chunk));
  // A command may rightly stop before it has read all of its input.
  child.stdin?.on("error", () => {});
  if (stdin !== undefined) child.stdin.write(stdin);
  const result = once(child, "close").then(([status, signal]) => {
    const stdoutBytes = Buffer.concat(stdout);
    return { status, signal, stdout: stdoutBytes.toString(), stdoutBytes, stderr: Buffer.concat(stderr).toString() };
  });
  return { child, result };
}
