import type { IncomingMessage } from "node:http";
import { pipeline, Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate } from "node:zlib";
import { changedError, CHUNK_BYTES } from "../stored-bytes.js";
import { Refusal } from "../remote/remote-error.js";
import { isTransient, networkReason, resuming, type RetryPolicy, TransientError } from "../remote/retry.js";

const DECODERS: Record<string, (options: { chunkSize: number }) => Transform> = {
  gzip: createGunzip,
  "x-gzip": createGunzip,
  deflate: createInflate,
  br: createBrotliDecompress,
};

export function lengthOf({ headers }: IncomingMessage): number | undefined {
  return headers["content-length"] === undefined ? undefined : Number(headers["content-length"]);
}

/** Those that need undoing, outermost first. zstd is known by its content, and unpacked like a file of it. */
export function encodingsOf({ headers }: IncomingMessage): string[] {
  const names = (headers["content-encoding"] ?? "").toLowerCase().split(/\s*,\s*/);
  // Misconfigured servers name a character set here.
  return names.filter((name) => !/^(|identity|none|binary|aws-chunked|zstd|utf-?8)$/.test(name)).reverse();
}

/** The whole body as it was sent. Where it breaks off, `request` asks for the rest of the same version. */
export function resumedBody(
  name: string,
  first: IncomingMessage,
  request: (headers: Record<string, string>) => Promise<IncomingMessage>,
  policy: RetryPolicy,
): AsyncIterable<Buffer> {
  const validator = validatorOf(first);
  let length = lengthOf(first);
  let unread: IncomingMessage | undefined = first;

  return resuming(name, policy, 0, async function* (position) {
    const response = unread ?? (await request({ range: `bytes=${position}-`, "if-range": validator! }));
    unread = undefined;
    try {
      const [start, total] = extentOf(response);
      const isSame =
        validatorOf(response) === validator && String(encodingsOf(response)) === String(encodingsOf(first));
      if (!isSame || (total !== undefined && total !== (length ??= total))) throw changedError(name);
      if (!(start <= position)) throw new Error("the server answered with another range than was asked for");
      let at = start;
      // A server that ignores ranges sends the start again.
      for await (const piece of response as AsyncIterable<Buffer>) {
        if ((at += piece.length) > position) yield piece.subarray(Math.max(0, piece.length - (at - position)));
      }
      if (at < (length ?? position)) throw new TransientError("the response ended early");
      if (at > (length ?? at)) throw new Error("the server sent more than it had announced");
    } catch (error) {
      if (validator !== undefined || !isTransient(error)) throw error;
      const reason = `${networkReason(error)}, and without an ETag or a date of change it cannot be resumed`;
      throw new Refusal(reason, undefined, "Run the command again.");
    } finally {
      response.destroy();
    }
  });
}

export function decoded(body: AsyncIterable<Buffer>, encodings: readonly string[]): AsyncIterable<Buffer> {
  if (encodings.length === 0) return body;
  const decoders = encodings.map((name) => {
    if (!Object.hasOwn(DECODERS, name)) throw new Error(`its Content-Encoding, ${name}, is not supported`);
    return DECODERS[name]!({ chunkSize: CHUNK_BYTES });
  });
  // A failure anywhere destroys the last stream, and so reaches its reader.
  pipeline([Readable.from(body), ...decoders], () => {});
  return decoders.at(-1)!;
}

/** What promises the same bytes: a strong ETag, or a date of change that had passed when the response was made. */
function validatorOf({
  headers: { etag, date = "", "last-modified": modified = "" },
}: IncomingMessage): string | undefined {
  if (etag) return etag.startsWith("W/") ? undefined : etag;
  return Date.parse(modified) < Date.parse(date) ? modified : undefined;
}

/** Where its body starts in the file, and the file's length. */
function extentOf(response: IncomingMessage): [start: number, total: number | undefined] {
  if (response.statusCode === 200) return [0, lengthOf(response)];
  const [, start, total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(response.headers["content-range"] ?? "") ?? [];
  return [Number(start), total === undefined ? undefined : Number(total)];
}
