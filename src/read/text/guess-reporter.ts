import type { Guess } from "../../base/notices.js";
import type { TaskOptions } from "../../base/task.js";
import { reportGuess } from "../../base/warnings.js";

/**
 * A function for each pass to call: it reports those of `guesses` that are new, and may be given more. One that
 * `strict` refused stays, so that a later pass cannot succeed without it.
 */
export function guessReporter(task: TaskOptions, guesses: readonly Guess[] = []): (...more: Guess[]) => void {
  const waiting = [...guesses];
  const reported = new Set<string>();
  return (...more) => {
    for (waiting.push(...more); waiting.length > 0; waiting.shift()) {
      const guess = waiting[0]!;
      const key = JSON.stringify([guess.code, guess.flag, guess.chosen, guess.alternatives.length > 0]);
      if (!reported.has(key)) reportGuess(task, guess);
      reported.add(key);
    }
  };
}
