import { CsExportError } from "../../base/errors.js";
import { CR, LF } from "../../values/ascii.js";
import { MAX_RECORD_BYTES } from "../limits.js";
import type { Dialect } from "./dialect.js";
import { escapeHint } from "./escapes.js";
import { Tokenizer } from "./tokenizer.js";

/** Below this, an unfinished record is scanned again with every chunk, so that a slow stream's rows flow. */
const SHORT_RECORD_BYTES = 4 << 10;

/** Delimited text from some line on. */
export interface DelimitedText {
  readonly file: string;
  readonly dialect: Dialect;
  readonly firstLine: number;
  readonly chunks: AsyncIterable<Buffer>;
}

/** Yields the same tokenizer with each batch of records. */
export async function* tokenize(text: DelimitedText, width: number): AsyncGenerator<Tokenizer> {
  const tokenizer = new Tokenizer(text.dialect, width, text.firstLine);
  let scanAt = 0;
  for await (const chunk of text.chunks) {
    tokenizer.append(chunk);
    if (tokenizer.pending.length < scanAt) continue;
    while (tokenizer.scan(false)) yield tokenizer;
    const unfinished = tokenizer.pending.length;
    if (unfinished > MAX_RECORD_BYTES) throw unfinishedRecord(text, tokenizer, "INPUT_LIMIT");
    // Waiting until a long record has doubled keeps the time linear.
    scanAt = unfinished < SHORT_RECORD_BYTES ? 0 : Math.min(2 * unfinished, MAX_RECORD_BYTES + 1);
  }
  while (tokenizer.scan(true)) yield tokenizer;
  if (tokenizer.pending.length > 0) throw unfinishedRecord(text, tokenizer, "INPUT_MALFORMED");
}

export async function* afterLines(chunks: AsyncIterable<Buffer>, lines: number): AsyncGenerator<Buffer> {
  let afterCr = false;
  for await (const chunk of chunks) {
    let at = 0;
    for (; at < chunk.length && (lines > 0 || afterCr); at++) {
      const byte = chunk[at];
      const endsPair: boolean = afterCr && byte === LF;
      afterCr = lines > 0 && byte === CR;
      if (endsPair) continue;
      if (lines === 0) break;
      if (byte === LF || byte === CR) lines--;
    }
    if (at < chunk.length) yield chunk.subarray(at);
  }
}

export function withoutLineEnd(record: Buffer): Buffer {
  let end = record.length;
  if (record[end - 1] === LF) end--;
  if (record[end - 1] === CR) end--;
  return record.subarray(0, end);
}

function unfinishedRecord(
  { file, dialect }: DelimitedText,
  { openQuoteLine, line, pending }: Tokenizer,
  code: "INPUT_LIMIT" | "INPUT_MALFORMED",
): CsExportError {
  const limit = `the limit of ${MAX_RECORD_BYTES >> 20} MiB for a record`;
  if (openQuoteLine === undefined) {
    return new CsExportError(code, `the line is longer than ${limit}`, {
      file,
      line,
      hint: "Check --format and --encoding.",
    });
  }
  const until = code === "INPUT_LIMIT" ? `within ${limit}` : "before the input ends";
  return new CsExportError(code, `a quote opens here and is not closed ${until}`, {
    file,
    line: openQuoteLine,
    hint:
      escapeHint(pending.subarray(0, SHORT_RECORD_BYTES), dialect) ??
      "Check that the file is whole. If quotes are plain text in it, use --quote ''.",
  });
}
