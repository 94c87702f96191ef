import type { ByteInput, TextInput } from "../../../src/read/input.js";
import { openJson } from "../../../src/read/json/open-json.js";
import type { ReadOptions } from "../../../src/read/options.js";
import { collect } from "../structured.js";

/** Text in chunks that are overwritten as soon as the contract allows. */
export function textInput(content: string | Buffer, name = "a.json", chunkBytes = 1 << 16): TextInput {
  const all = Buffer.from(content);
  let reading = false;
  async function* chunks() {
    if (reading) throw new Error("passes overlap");
    reading = true;
    try {
      const chunk = Buffer.alloc(Math.min(chunkBytes, all.length));
      for (let at = 0; at < all.length; at += chunkBytes) yield chunk.subarray(0, all.copy(chunk, 0, at));
    } finally {
      reading = false;
    }
  }
  const bytes = { name, size: all.length, chunks } as unknown as ByteInput;
  return { bytes, encoding: "utf-8", chunks, asWritten: (utf8) => utf8, byteOrderMark: Buffer.alloc(0) };
}

export async function read(content: string | Buffer, options: ReadOptions = {}, name?: string) {
  const notices: string[] = [];
  const source = await openJson(textInput(content, name), options, {
    onNotice: ({ message }) => notices.push(message),
  });
  return { source, notices, ...(await collect(source.frames())) };
}
