import { spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";

/** The output of a program that filters `input`, or undefined where the program is not installed. */
export async function throughProgram(
  [program, ...args]: readonly [string, ...string[]],
  input: () => AsyncIterable<Buffer>,
): Promise<AsyncGenerator<Buffer> | undefined> {
  const child = spawn(program, args);
  try {
    await once(child, "spawn");
  } catch {
    return undefined;
  }
  const closed = once(child, "close");
  let complaint = "";
  child.stderr.on("data", (text: Buffer) => (complaint ||= text.toString().trim().replace(/\s+/g, " ")));
  // A program that stops reading says why by its exit status.
  child.stdin.on("error", () => {});
  const write = promisify((chunk: Buffer, done: () => void) => child.stdin.write(chunk, () => done()));

  async function feed(): Promise<void> {
    try {
      for await (const chunk of input()) {
        if (child.stdin.destroyed) return;
        await write(chunk);
      }
    } finally {
      child.stdin.end();
    }
  }

  return (async function* () {
    const fed = feed();
    fed.catch(() => {});
    try {
      yield* child.stdout as AsyncIterable<Buffer>;
      const [status] = (await closed) as [number | null];
      await fed;
      if (status !== 0) throw new Error(complaint || `${program} was killed`);
    } finally {
      child.stdin.destroy();
      child.kill();
    }
  })();
}
