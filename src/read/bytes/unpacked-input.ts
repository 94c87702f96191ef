import { symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { CsExportError } from "../../base/errors.js";
import { tempSpaceError } from "../../base/temp-folder.js";
import type { ByteInput } from "../input.js";
import { readHead } from "./lookahead.js";
import type { StoredBytes } from "../../store/stored-bytes.js";
import { type Compression, compressionOf, unpack } from "./unpack.js";

const MAGIC_BYTES = 4;

export class UnpackedInput implements ByteInput {
  readonly name: string;
  readonly path: string | undefined;
  readonly live: boolean;
  compression: Compression | undefined;
  #file: Promise<string> | undefined;
  #fingerprint: string | undefined;

  /** `tempFolder` gives a folder that lasts until the sources are closed. */
  constructor(
    private readonly stored: StoredBytes,
    readonly stem: string | undefined,
    private readonly tempFolder: () => Promise<string>,
  ) {
    this.name = stored.name;
    this.path = stored.path;
    this.live = stored.live;
  }

  get size(): number {
    return this.stored.size;
  }

  get fraction(): number | undefined {
    return this.stored.fraction;
  }

  async detectCompression(): Promise<void> {
    this.compression = compressionOf(await readHead(this.stored.chunks(), MAGIC_BYTES));
  }

  chunks(): AsyncIterable<Buffer> {
    return this.compression ? unpack(this.stored, this.compression) : this.stored.chunks();
  }

  asFile(): Promise<string> {
    return (this.#file ??= this.#plainFile());
  }

  async fingerprint(): Promise<string> {
    if (this.#fingerprint) return this.#fingerprint;
    const hash = (await import("node:crypto")).createHash("sha256");
    for await (const chunk of this.stored.chunks()) hash.update(chunk);
    return (this.#fingerprint = hash.digest("hex"));
  }

  async #plainFile(): Promise<string> {
    const original = this.live || this.compression ? undefined : this.path;
    if (original && !/[*?[\]{}]/.test(original)) return original;
    const path = join(await this.tempFolder(), (await import("node:crypto")).randomUUID());
    try {
      await (original ? symlink(original, path) : writeFile(path, this.chunks(), { mode: 0o600 }));
    } catch (error) {
      throw error instanceof CsExportError ? error : tempSpaceError(error);
    }
    return path;
  }
}
