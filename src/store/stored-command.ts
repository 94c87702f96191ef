import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { CsExportError, messageOf } from "../base/errors.js";
import { StoredStream } from "./stored-stream.js";

/** Never the command line, which may hold a password. */
const NAME = "command";
const GRACE_MILLISECONDS = 3000;
const POLL_MILLISECONDS = 20;
/**
 * The command line comes in a variable, so that `ps` does not show it. `cat` gives it a true pipe: Node's is a socket,
 * on which opening /dev/stdout fails.
 */
const SCRIPT = '{ line=$CS_EXPORT_COMMAND; unset CS_EXPORT_COMMAND; eval "$line"; } | cat';

/** A shell command's output. It runs once, and its output has no end unless every part of it succeeds. */
export class StoredCommand extends StoredStream {
  readonly #stop: () => Promise<void>;

  constructor(commandLine: string, cwd: string | undefined, signal: AbortSignal | undefined) {
    let shell: ChildProcess | undefined;
    let stopping: Promise<void> | undefined;
    const stop = (): Promise<void> => (stopping ??= stopGroup(shell, signalNamed(signal?.reason)));
    const onAbort = (): void => void stop();
    const onExit = (): void => void signalGroup(shell, "SIGKILL");

    async function* output(): AsyncGenerator<Buffer> {
      // Detached, so that the pipeline is a process group, which one signal reaches.
      // Where stdin is a socket, bash would run ~/.bashrc, whose output is no data.
      shell = spawn("bash", ["--norc", "-e", "-o", "pipefail", "-c", SCRIPT, NAME], {
        cwd,
        env: { ...process.env, CS_EXPORT_COMMAND: commandLine },
        stdio: ["inherit", "pipe", "inherit"],
        detached: true,
      });
      const exit = once(shell, "exit") as Promise<[number | null, string | null]>;
      await Promise.race([once(shell, "spawn"), exit]).catch((error) => Promise.reject(notStarted(error)));
      yield* shell.stdout as AsyncIterable<Buffer>;
      const [status, killedBy] = await exit;
      if (status !== 0) throw failure(status, killedBy);
      // What it left running on purpose, such as an SSH master, is not ours to stop.
      shell = undefined;
    }

    super(NAME, output, signal);
    signal?.addEventListener("abort", onAbort);
    process.on("exit", onExit);
    this.#stop = async () => {
      await stop();
      signal?.removeEventListener("abort", onAbort);
      process.off("exit", onExit);
    };
  }

  override async close(): Promise<void> {
    await this.#stop();
    await super.close();
  }
}

/** The command line gives the signal that it got as the reason of its abort. */
function signalNamed(reason: unknown): NodeJS.Signals {
  return typeof reason === "string" && Object.hasOwn(constants.signals, reason)
    ? (reason as NodeJS.Signals)
    : "SIGTERM";
}

async function stopGroup(shell: ChildProcess | undefined, signal: NodeJS.Signals): Promise<void> {
  signalGroup(shell, signal);
  for (let waited = 0; signalGroup(shell, 0); waited += POLL_MILLISECONDS) {
    if (waited >= GRACE_MILLISECONDS) {
      signalGroup(shell, "SIGKILL");
      break;
    }
    await sleep(POLL_MILLISECONDS);
  }
  shell?.stdout?.destroy();
}

/** Says whether any of its processes is left. */
function signalGroup(shell: ChildProcess | undefined, signal: NodeJS.Signals | 0): boolean {
  try {
    return shell?.pid !== undefined && process.kill(-shell.pid, signal);
  } catch {
    return false;
  }
}

function notStarted(cause: unknown): CsExportError {
  return new CsExportError("INPUT_UNREADABLE", `cannot be started: ${messageOf(cause)}`, {
    file: NAME,
    hint: "--from-command needs bash on the PATH, and a working directory that exists.",
  });
}

function failure(status: number | null, signal: string | null): CsExportError {
  const outcome = signal ? `was ended by ${signal}` : `failed with exit status ${status}`;
  const hint =
    status === 128 + constants.signals.SIGPIPE
      ? "A program in the pipeline stopped reading early, as head does. Use one that reads to the end, such as sed -n 1,10p."
      : "Its output may be incomplete, so none of it is used. Its own messages are on stderr.";
  return new CsExportError("INPUT_UNREADABLE", outcome, { file: NAME, hint });
}
