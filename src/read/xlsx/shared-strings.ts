import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import { join } from "node:path";
import { tempSpaceError } from "../../base/temp-folder.js";
import { ByteWriter } from "../../frame/byte-writer.js";
import { Token, nameKey, scanXml } from "./xml-scanner.js";
import { unescapeFrom } from "./xml-text.js";

const ITEM = nameKey("si");
const TEXT = nameKey("t");
const PHONETIC = nameKey("rPh");

/** Strings are stored in blocks: where each starts and the last ends, in 32 bits, and then their bytes. */
const BLOCK_STRINGS = 64;
const INDEX_BYTES = 4 * (BLOCK_STRINGS + 1);
/** More than this goes to a file, as a call may hold thousands of workbooks. */
const MEMORY_BYTES = 32 << 10;
const CACHE_BYTES = 16 << 20;

/** The texts that a workbook's cells refer to by number. */
export interface SharedStrings {
  readonly count: number;
  /** Where each block starts, and the last one ends. */
  readonly offsets: readonly number[];
  /** The blocks, or the temporary file that holds them. */
  readonly blocks: Buffer | string;
}

export const NO_STRINGS: SharedStrings = { count: 0, offsets: [0], blocks: Buffer.alloc(0) };

export async function readSharedStrings(
  chunks: AsyncIterable<Buffer>,
  tempFolder: () => Promise<string>,
): Promise<SharedStrings> {
  const block = new ByteWriter();
  const finished = new ByteWriter();
  const offsets = [0];
  let path: string | undefined;
  let count = 0;
  let textStart = -1;
  let isPhonetic = false;

  function endBlock(): void {
    finished.copy(block.bytes.subarray(0, block.length));
    offsets.push(offsets.at(-1)! + block.length);
    block.length = INDEX_BYTES;
  }

  async function spill(): Promise<void> {
    path ??= join(await tempFolder(), randomUUID());
    const written = appendFile(path, finished.bytes.subarray(0, finished.length), { mode: 0o600 });
    await written.catch((error) => Promise.reject(tempSpaceError(error)));
    finished.length = 0;
  }

  block.view.setUint32(0, (block.length = INDEX_BYTES), true);
  for await (const xml of scanXml(chunks)) {
    for (let token; (token = xml.next());) {
      if (token === Token.Text) {
        if (textStart >= 0) xml.copyText(block);
      } else if (xml.name === TEXT) {
        if (textStart >= 0) unescapeFrom(block, textStart);
        textStart = token === Token.Start && !isPhonetic ? block.length : -1;
      } else if (xml.name === PHONETIC) {
        isPhonetic = token === Token.Start;
      } else if (xml.name === ITEM && token === Token.End) {
        block.view.setUint32(4 * ((count % BLOCK_STRINGS) + 1), block.length, true);
        if (++count % BLOCK_STRINGS === 0) endBlock();
      }
    }
    if (finished.length > MEMORY_BYTES) await spill();
  }
  endBlock();
  if (path ?? finished.length > MEMORY_BYTES) await spill();
  return { count, offsets, blocks: path ?? Buffer.from(finished.bytes.subarray(0, finished.length)) };
}

/** Looks strings up during one pass, keeping the blocks that it has read in a buffer of bounded size. */
export class StringReader {
  readonly #strings: SharedStrings;
  readonly #cache = new ByteWriter();
  /** By block: one more than its place in the cache, or 0. */
  readonly #places: Int32Array;
  #file: number | undefined;

  constructor(strings: SharedStrings) {
    this.#strings = strings;
    this.#places = new Int32Array(strings.offsets.length);
  }

  copy(index: number, out: ByteWriter): void {
    if (!(index < this.#strings.count)) throw new Error("a cell refers to a shared string that is missing");
    const block = (index / BLOCK_STRINGS) | 0;
    const base = (this.#places[block] || this.#load(block)) - 1;
    const { view } = this.#cache;
    const entry = base + 4 * (index % BLOCK_STRINGS);
    const start = view.getUint32(entry, true);
    out.copyWords(view, base + start, view.getUint32(entry + 4, true) - start);
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
  }

  #load(block: number): number {
    const { offsets, blocks } = this.#strings;
    const cache = this.#cache;
    const start = offsets[block]!;
    const length = offsets[block + 1]! - start;
    if (cache.length + length + 4 > CACHE_BYTES) this.#places.fill((cache.length = 0));
    const at = cache.reserve(length + 4);
    const read =
      typeof blocks === "string"
        ? readSync((this.#file ??= openSync(blocks, "r")), cache.bytes, at, length, start)
        : blocks.copy(cache.bytes, at, start, start + length);
    if (read !== length) throw tempSpaceError(new Error("it was cut short"));
    cache.length += length;
    return (this.#places[block] = at + 1);
  }
}
