import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

// Its stdin closes however this process ends, even by SIGKILL, which no signal handler could cover.
const JANITOR = `
while read -r line; do pid=$line; done
[ -z "$pid" ] || kill -9 "$pid"
rm -rf "$1" || { sleep 1; rm -rf "$1"; }
`;

/** A temp folder that outlives this process by no more than a moment. Nor does the one child given to `guard`. */
export function scratchFolder(purpose) {
  const path = mkdtempSync(join(tmpdir(), `cs-export-${purpose}-`));
  const janitor = spawn("/bin/sh", ["-c", JANITOR, "janitor", path], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  const finished = once(janitor, "exit");
  const tell = (line) => janitor.stdin.writable && janitor.stdin.write(`${line}\n`);
  janitor.unref();
  janitor.stdin.unref();
  return {
    path,
    guard(child) {
      tell(child.pid);
      child.once("exit", () => tell(""));
    },
    async remove() {
      janitor.ref();
      janitor.stdin.end();
      await finished;
    },
  };
}
