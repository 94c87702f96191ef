/** Something that the user should know and that is no failure: a guess, a fallback, a wait. */
export interface Notice {
  level: "info" | "warning";
  message: string;
}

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
}

export function inform(task: TaskOptions, message: string): void {
  task.onNotice?.({ level: "info", message });
}

export function warn(task: TaskOptions, message: string): void {
  task.onNotice?.({ level: "warning", message });
}
