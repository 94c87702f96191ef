import { readTextHead } from "../bytes/lookahead.js";
import type { TextInput } from "../input.js";
import type { ReadOptions } from "../options.js";
import { detectDialect, type DialectChoice } from "./detect-dialect.js";
import { afterLines } from "./tokenize.js";

/** What can be told without knowing where the table starts. */
export interface Syntax extends DialectChoice {
  /** Excel's `sep=;` line, or nothing. */
  readonly separatorLine: string;
  readonly firstLine: number;
}

/** `head` is the start of the text. */
export async function detectSyntax(text: TextInput, head: Buffer, options: ReadOptions): Promise<Syntax> {
  const { name: file, live = false } = text.bytes;
  const [separatorLine = "", , separator] =
    /^("?)sep=([^\r\n"])\1\2*(?:\r\n?|\n)/iu.exec(head.toString("utf8", 0, 4096)) ?? [];
  const skipped = Math.max(options.skipRows ?? 0, separatorLine ? 1 : 0);
  if (skipped > 0) head = await readTextHead(afterLines(text.chunks(), skipped), live);
  const choice = detectDialect(head.toString(), file, { ...options, delimiter: options.delimiter ?? separator });
  const guesses = choice.guesses.map((guess) => ({
    ...guess,
    file,
    ...(guess.line && { line: guess.line + skipped }),
  }));
  return { ...choice, guesses, separatorLine, firstLine: skipped + 1 };
}
