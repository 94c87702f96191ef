import { constants, type Stats } from "node:fs";
import { access, type FileHandle, open, rm, stat } from "node:fs/promises";
import { dirname, format, parse } from "node:path";
import { CsExportError, messageOf, usageError } from "../../base/errors.js";
import type { Spool } from "../../base/spool.js";
import type { Source } from "../../frame/source.js";
import type { SpooledRejects } from "./rejects.js";

/** Of the reasons file. The reject file itself has the format of its input. */
const REASONS_VERSION = 1;
const REASONS_SUFFIX = ".reasons.jsonl";
const COPY_BYTES = 1 << 20;

export function reasonLine({ code, reason, place }: CsExportError): string {
  return `${JSON.stringify({ version: REASONS_VERSION, ...place, code, reason })}\n`;
}

interface OpenPair {
  path: string;
  files: [records: Output, reasons: Output];
}

interface Output {
  path: string;
  handle: FileHandle;
  size: number;
}

/** Reject files, each with its reasons beside it. Inputs with another header or format get a numbered file of their own. */
export class RejectFiles {
  readonly #pairs = new Map<string, OpenPair>();

  private constructor(
    private readonly path: string,
    private readonly inputs: readonly Stats[],
    private readonly keepsOldFiles: boolean,
  ) {}

  static async open(path: string, sources: readonly Source[], keepsOldFiles: boolean): Promise<RejectFiles> {
    const inputs = await Promise.all(sources.flatMap(({ path }) => (path === undefined ? [] : statIfThere(path))));
    const files = new RejectFiles(
      path,
      inputs.filter((stats) => stats !== undefined),
      keepsOldFiles,
    );
    if (await files.#touchesInput(path))
      throw usageError(`--rejects ${path} would overwrite an input`, "Choose another name.");
    const existing = await statIfThere(path);
    if (existing && !existing.isFile()) throw usageError(`--rejects ${path} is not a regular file`, "Name a file.");
    await access(dirname(path), constants.W_OK).catch((error) => {
      throw cannotWrite(path, error);
    });
    return files;
  }

  get paths(): string[] {
    return [...this.#pairs.values()].map(({ path }) => path);
  }

  /** Returns what takes the rows out again; that does nothing once others have followed them. */
  async append(rejects: readonly SpooledRejects[]): Promise<() => Promise<void>> {
    const written = new Map<Output, { before: number; after: number }>();
    const undo = async (): Promise<void> => {
      for (const [output, { before, after }] of written) {
        if (output.size === after) await output.handle.truncate((output.size = before));
      }
      await this.#removeUnused();
    };
    try {
      for (const { source, records, reasons } of rejects) {
        const { files } = await this.#pairFor(source);
        for (const [output, spool] of [
          [files[0], records],
          [files[1], reasons],
        ] as const) {
          const before = written.get(output)?.before ?? output.size;
          written.set(output, { before, after: output.size });
          await copy(spool, output);
          written.set(output, { before, after: output.size });
        }
      }
    } catch (error) {
      await undo().catch(() => {});
      throw cannotWrite(this.path, error);
    }
    return undo;
  }

  async close(): Promise<void> {
    for (const { files } of this.#pairs.values()) for (const { handle } of files) await handle.close();
  }

  async #pairFor(source: Source): Promise<OpenPair> {
    const preamble = source.rejectsPreamble();
    const { delimiter, encoding } = source.detected;
    const key = JSON.stringify([preamble.toString("latin1"), delimiter, encoding]);
    for (let number = 1; !this.#pairs.has(key); number++) {
      const { dir, name, ext } = parse(this.path);
      const path = number === 1 ? this.path : format({ dir, name: `${name}.${number}`, ext });
      if (this.paths.includes(path) || (await this.#touchesInput(path))) continue;
      const handle = await open(path, this.keepsOldFiles || number > 1 ? "wx" : "w").catch(unlessExists);
      if (!handle) continue;
      await handle.writeFile(preamble);
      const reasons = { path: path + REASONS_SUFFIX, handle: await open(path + REASONS_SUFFIX, "w"), size: 0 };
      this.#pairs.set(key, { path, files: [{ path, handle, size: preamble.length }, reasons] });
    }
    return this.#pairs.get(key)!;
  }

  async #removeUnused(): Promise<void> {
    for (const [key, { files }] of this.#pairs) {
      if (files[1].size > 0) continue;
      this.#pairs.delete(key);
      for (const { handle, path } of files) await handle.close().then(() => rm(path));
    }
  }

  async #touchesInput(path: string): Promise<boolean> {
    const outputs = await Promise.all([path, path + REASONS_SUFFIX].map(statIfThere));
    return this.inputs.some(({ dev, ino }) => outputs.some((output) => output?.dev === dev && output.ino === ino));
  }
}

function statIfThere(path: string): Promise<Stats | undefined> {
  return stat(path).catch(() => undefined);
}

async function copy(spool: Spool, output: Output): Promise<void> {
  const buffer = Buffer.allocUnsafe(Math.min(COPY_BYTES, spool.size));
  for (let done = 0; done < spool.size;) {
    const bytes = await spool.read(buffer, done);
    done += (await output.handle.write(bytes, 0, bytes.length, output.size + done)).bytesWritten;
  }
  await output.handle.datasync();
  output.size += spool.size;
}

function unlessExists(error: NodeJS.ErrnoException): undefined {
  if (error.code === "EEXIST") return undefined;
  throw error;
}

function cannotWrite(path: string, error: unknown): CsExportError {
  return new CsExportError("OUTPUT_FAILED", `cannot write the reject file ${path}: ${messageOf(error)}`, {
    cause: error,
  });
}
