import type { Logger } from "pino";
import { CsExportError, type ErrorReport, type Notice, type Progress } from "../index.js";
import type { REPORTING } from "../options/commands.js";
import type { OptionsOf } from "../options/declaration.js";
import { ProgressLine } from "./progress.js";
import { printable } from "./text.js";

export type OutputFlags = OptionsOf<typeof REPORTING>;

/** All that a command says: results on stdout; progress, notices and errors on stderr; and the log. */
export class Reporter {
  readonly #flags: OutputFlags;
  readonly #progress: ProgressLine | undefined;
  /** Under --quiet, notes wait here in case the command fails. */
  readonly #withheld: string[] = [];
  readonly #said = new Set<string>();
  #log: Logger | undefined;
  #hasLogFailed = false;

  constructor(flags: OutputFlags) {
    this.#flags = flags;
    const logsToStderr = flags.logLevel !== undefined && flags.logFile === undefined;
    const isInteractive = process.stderr.isTTY && process.env.TERM !== "dumb";
    this.#progress = isInteractive && !flags.quiet && !logsToStderr ? new ProgressLine() : undefined;
  }

  async openLog(command: string): Promise<void> {
    const { logLevel, logFile } = this.#flags;
    if (logLevel === undefined && logFile === undefined) return;
    const { default: pino } = await import("pino");
    try {
      const destination = pino.destination({ dest: logFile ?? process.stderr.fd, sync: true });
      destination.on("error", (error: Error) => this.#logFailed(error));
      this.#log = pino({ level: logLevel ?? "info" }, destination).child({ command });
    } catch (error) {
      throw new CsExportError("OUTPUT_FAILED", `cannot write --log-file ${logFile}: ${(error as Error).message}`);
    }
    this.#log.info("started");
  }

  progress(progress: Progress): void {
    this.#progress?.update(progress);
    this.#log?.[progress.phase === "committing" ? "debug" : "trace"](progress, "progress");
  }

  notice({ level, code, message }: Notice): void {
    // A second pass over a file finds the same things again.
    if (this.#said.has(message)) return;
    this.#said.add(message);
    this.#log?.[level === "warning" ? "warn" : "info"]({ code }, message);
    if (level === "warning") this.aside([`warning: ${message} [${code}]`]);
    else if (this.#flags.quiet) this.#withheld.push(`note: ${message}`);
    else this.aside([`note: ${message}`]);
  }

  /** What the command exists to print, so --quiet leaves it. */
  answer(data: object, lines: () => readonly string[]): void {
    this.#progress?.stop();
    this.#log?.info("done");
    this.#print(data, lines);
  }

  /** How a change went. */
  summary(data: object, lines: () => readonly string[]): void {
    this.#progress?.stop();
    this.#log?.info({ summary: data }, "done");
    this.#print(data, this.#flags.quiet ? () => [] : lines);
  }

  failure(errors: readonly ErrorReport[], summary: object | undefined, after: readonly string[]): void {
    this.#progress?.stop();
    for (const error of errors) this.#log?.error({ error }, error.message);
    if (summary) this.#log?.info({ summary }, "failed");
    const lines = errors.flatMap(({ message, code, hint }) => [
      `error: ${message} [${code}]`,
      ...(hint ? [`  ${hint}`] : []),
    ]);
    this.aside([...this.#withheld, ...lines, ...after]);
    this.#print({ ...summary, error: errors[0] }, () => []);
  }

  aside(lines: readonly string[]): void {
    this.#progress?.clear();
    process.stderr.write(asText(lines));
  }

  stop(): void {
    this.#progress?.stop();
  }

  /** The work goes on, and its exit status stays true to the table. */
  #logFailed({ message }: Error): void {
    if (this.#hasLogFailed || this.#flags.logFile === undefined) return;
    this.#hasLogFailed = true;
    this.#log = undefined;
    const warning = `cannot write --log-file ${this.#flags.logFile}, so the log is incomplete: ${message}`;
    this.notice({ level: "warning", code: "LOG_INCOMPLETE", message: warning });
  }

  #print(data: object, lines: () => readonly string[]): void {
    const text = asText(this.#flags.json ? [JSON.stringify(data)] : lines());
    if (text) process.stdout.write(text);
  }
}

/** The escapes that `printable` writes are JSON's own, so JSON stays valid. */
function asText(lines: readonly string[]): string {
  return lines.map((line) => `${printable(line)}\n`).join("");
}
