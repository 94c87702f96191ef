import type { Ora } from "ora";
import type { Progress } from "../index.js";
import { duration, grouped } from "./text.js";

const SHOWN_AFTER_MS = 400;
const REDRAW_MS = 100;

/** One line on a terminal's stderr. Short work ends before it appears. */
export class ProgressLine {
  #spinner: Ora | undefined;
  #timer: NodeJS.Timeout | undefined;
  #latest: Progress | undefined;
  #phase = { name: "", started: 0 };
  #isStopped = false;

  update(progress: Progress): void {
    if (progress.phase !== "committing" && progress.phase !== this.#phase.name) {
      this.#phase = { name: progress.phase, started: performance.now() };
    }
    this.#latest = progress;
    this.#timer ??= setTimeout(() => void this.#start(), SHOWN_AFTER_MS).unref();
  }

  /** Call before writing to the terminal; the line comes back by itself. */
  clear(): void {
    this.#spinner?.clear();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    this.#spinner?.stop();
  }

  async #start(): Promise<void> {
    const { default: ora } = await import("ora");
    if (this.#isStopped) return;
    // Left alone, ora would read stdin and handle Ctrl-C itself.
    const spinner = ora({ text: this.#text(), stream: process.stderr, discardStdin: false, hideCursor: false });
    this.#spinner = spinner.start();
    this.#timer = setInterval(() => (spinner.text = this.#text()), REDRAW_MS).unref();
  }

  #text(): string {
    const { phase, rows, fraction } = this.#latest!;
    const seconds = (performance.now() - this.#phase.started) / 1000;
    const parts = [`${phase} ${grouped(rows)} rows`];
    if (phase !== "committing") {
      if (fraction)
        parts.push(`${Math.floor(100 * fraction)}%`, `${duration((seconds * (1 - fraction)) / fraction)} left`);
      parts.push(`${grouped(rows / Math.max(seconds, 0.001))} rows/s`);
    }
    const room = (process.stderr.columns || 80) - 3;
    while (parts.length > 1 && parts.join(", ").length > room) parts.pop();
    return parts.join(", ").slice(0, room);
  }
}
