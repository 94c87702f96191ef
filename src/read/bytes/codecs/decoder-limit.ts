import { messageOf } from "../../../base/errors.js";

/** The data may well be sound, but the built-in decoder cannot read it. The message is a clause that says why. */
export class DecoderLimit extends Error {}

/** Why the built-in decoder could not read the data, unless the data is to blame. */
export function limitBehind(error: unknown): string | undefined {
  if (error instanceof DecoderLimit) return error.message;
  if (!messageOf(error).includes("WebAssembly")) return undefined;
  return "WebAssembly cannot start, as under a low `ulimit -v`";
}
