import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { messageOf, usageError } from "../../base/errors.js";

const HEADER = /^([\w!#$%&'*+.^`|~-]+):[ \t]*([\t\x20-\x7e\x80-\uffff]*?)[ \t]*$/;
/** A response to one of these would look like a whole file, and be none. */
const OURS = /^(range|if-.*|content-length|transfer-encoding)$/;

/** Each of `given` is `Name: value`, or `@FILE` with one such on each line. No error repeats a value. */
export function parseHeaders(given: readonly string[], cwd = "."): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const line of given.flatMap((each) => (each.startsWith("@") ? linesOf(resolve(cwd, each.slice(1))) : each))) {
    const [, written, value] = HEADER.exec(line) ?? [];
    if (written === undefined) throw usageError("--http-header takes 'Name: value', or @FILE with such lines");
    const name = written.toLowerCase();
    if (OURS.test(name)) throw usageError(`--http-header cannot set ${written}`);
    const bytes = Buffer.from(value!).toString("latin1");
    headers[name] = Object.hasOwn(headers, name) ? `${headers[name]}${name === "cookie" ? ";" : ","} ${bytes}` : bytes;
  }
  return headers;
}

function linesOf(path: string): string[] {
  try {
    return readFileSync(path, "utf8")
      .trim()
      .split(/\s*\n\s*/);
  } catch (error) {
    throw usageError(`--http-header cannot read its file: ${messageOf(error)}`);
  }
}
