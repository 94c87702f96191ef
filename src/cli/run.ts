import { setMaxListeners } from "node:events";
import { constants } from "node:os";
import type { Command } from "commander";
import { type Client, connect, type ConnectionOptions, CsExportError, type TaskOptions } from "../index.js";
import { type OutputFlags, Reporter } from "./reporter.js";

export const Exit = { Done: 0, Failed: 1, WrongCall: 2, Partial: 3 } as const;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export interface Run {
  reporter: Reporter;
  task: TaskOptions;
}

/** Runs a command's body with its reporter and with signals turned into an abort, and sets the exit status. */
export async function run(
  command: Command,
  body: (run: Run) => Promise<number | void>,
  failureStatus: number = Exit.Failed,
): Promise<void> {
  const reporter = new Reporter(command.opts<OutputFlags>());
  const abort = new AbortController();
  // Each of --jobs listens, and Node would warn of a leak at the eleventh.
  setMaxListeners(0, abort.signal);
  let signalStatus: number | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    const status = 128 + constants.signals[signal];
    // The server rolls back by itself when the connection ends.
    if (signalStatus !== undefined && signal === "SIGINT") process.exit(status);
    signalStatus ??= status;
    abort.abort(signal);
    setTimeout(
      () => reporter.aside(["stopping and rolling back; Ctrl-C again leaves that to the server"]),
      1000,
    ).unref();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await reporter.openLog(command.name());
    const task: TaskOptions = {
      signal: abort.signal,
      onNotice: (notice) => reporter.notice(notice),
      onProgress: (progress) => reporter.progress(progress),
    };
    const status = (await body({ reporter, task })) ?? Exit.Done;
    process.exitCode = status === Exit.Done ? status : (signalStatus ?? status);
  } catch (error) {
    process.exitCode = isClosedPipe(error) ? Exit.Done : (reportFailure(error, reporter) ?? failureStatus);
    process.exitCode = signalStatus ?? process.exitCode;
  } finally {
    reporter.stop();
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

export async function withClient<T>(
  options: ConnectionOptions,
  task: TaskOptions,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const client = await connect(options, task);
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}

/** Returns the exit status, where it is not that of a plain failure. */
function reportFailure(error: unknown, reporter: Reporter): number | undefined {
  const known =
    error instanceof CsExportError
      ? error
      : new CsExportError("INTERNAL", error instanceof Error ? error.message : String(error));
  reporter.failure([known.toJSON()], undefined, []);
  return known.code === "USAGE" ? Exit.WrongCall : undefined;
}

function isClosedPipe(error: unknown): boolean {
  return (
    error instanceof CsExportError &&
    error.code === "OUTPUT_FAILED" &&
    (error.cause as NodeJS.ErrnoException | undefined)?.code === "EPIPE"
  );
}
