import type { Guess, Notice } from "./notices.js";

export interface Progress {
  phase: "scanning" | "loading" | "committing" | "unloading";
  rows: number;
  /** From 0 to 1, where the size of the work is known. */
  fraction?: number;
}

/** What every long call accepts. */
export interface TaskOptions {
  /** Aborting rolls back what is open; the call then rejects with the code ABORTED. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  onNotice?: (notice: Notice) => void;
  /** A guess that would give a warning fails with INPUT_AMBIGUOUS instead. */
  strict?: boolean;
  /** @internal Hears of every guess, also of those that leave no doubt. */
  onGuess?: (guess: Guess) => void;
}

export function inform(task: TaskOptions, message: string): void {
  task.onNotice?.({ level: "info", message });
}
