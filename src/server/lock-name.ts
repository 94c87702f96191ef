import { createHash } from "node:crypto";

/**
 * Loaders coordinate through the server's named locks, which need no privilege and end with their connection.
 * The names are shared with other releases that may run at the same time, so they never change.
 */
export function lockName(...parts: (string | number)[]): string {
  return `cs-export:${createHash("sha1").update(JSON.stringify(parts)).digest("hex")}`;
}
