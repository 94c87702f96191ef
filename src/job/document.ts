import { readFile } from "node:fs/promises";
import { isMap, isNode, isScalar, LineCounter, parseDocument, visit } from "yaml";
import { CsExportError, messageOf } from "../base/errors.js";
import type { JobValue } from "../options/declaration.js";

/** The keys and list positions that lead to a value. */
export type KeyPath = readonly (string | number)[];

export interface JobDocument {
  content: JobValue;
  /** A USAGE error at the line of that key, or of the nearest above it that the file has. */
  errorAt(path: KeyPath, reason: string, hint?: string): CsExportError;
}

/** Reads YAML with every scalar as text. No error quotes the file, which might hold a password by mistake. */
export async function readDocument(file: string): Promise<JobDocument> {
  const text = await readFile(file, "utf8").catch((error: NodeJS.ErrnoException) => {
    const why = error.code === "ENOENT" ? "no such file" : error.message;
    throw new CsExportError("USAGE", `cannot read the job: ${why}`, { file });
  });
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { schema: "failsafe", merge: true, prettyErrors: false, lineCounter });
  const fail = (offset: number, reason: string, hint?: string): CsExportError =>
    new CsExportError("USAGE", reason, { file, line: lineCounter.linePos(offset).line, hint });

  const [problem] = [...document.errors, ...document.warnings];
  if (problem) throw fail(problem.pos[0], `not valid YAML: ${problem.message.replace(/:.*/s, "")}`, QUOTING_HINT);
  visit(document, {
    Pair(_, { key, value }) {
      const isEmpty = value === null || (isScalar(value) && value.type === "PLAIN" && value.source === "");
      if (isEmpty && isNode(key)) throw fail(key.range?.[0] ?? 0, "a key has no value", QUOTING_HINT);
    },
  });

  const offsetOf = (path: KeyPath): number => {
    if (path.length === 0) return 0;
    const parent: unknown = path.length === 1 ? document.contents : document.getIn(path.slice(0, -1), true);
    const node = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))?.key
      : document.getIn(path, true);
    return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(path.slice(0, -1));
  };
  try {
    return {
      content: (document.toJS() ?? "") as JobValue,
      errorAt: (path, reason, hint) => fail(offsetOf(path), reason, hint),
    };
  } catch (error) {
    throw new CsExportError("USAGE", `not valid YAML: ${messageOf(error)}`, { file, hint: QUOTING_HINT });
  }
}

const QUOTING_HINT = "Put text in quotes where it is empty, starts with one of * & % @ # { [ or holds ': '.";
