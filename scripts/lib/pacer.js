import { setTimeout as sleep } from "node:timers/promises";

/** A timer fires late by up to about this much, which the next chunks may make up for. */
const SLACK_MS = 5;

/** A function to await after each chunk, which holds a stream to this rate. With no rate it never waits. */
export function pacer(bytesPerSecond) {
  let due = 0;
  return async (bytes) => {
    if (!bytesPerSecond) return;
    due = Math.max(due, performance.now() - SLACK_MS) + (bytes / bytesPerSecond) * 1000;
    if (due - performance.now() > SLACK_MS) await sleep(due - performance.now());
  };
}
