import { setTimeout as sleep } from "node:timers/promises";

/** A function to await after each chunk, which holds a stream to this rate. With no rate it never waits. */
export function pacer(bytesPerSecond) {
  let due = 0;
  return async (bytes) => {
    if (!bytesPerSecond) return;
    due = Math.max(due, performance.now()) + (bytes / bytesPerSecond) * 1000;
    if (due - performance.now() > 5) await sleep(due - performance.now());
  };
}
