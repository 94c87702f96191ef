import { createReadStream } from "node:fs";
import type { Header as PublishedHeader } from "tar-stream";
import { CsExportError, throwIfAborted } from "../../base/errors.js";
import { requirePackage } from "../../base/require-package.js";
import { CHUNK_BYTES, unreadableError } from "../../store/stored-bytes.js";
import { corruptError } from "../bytes/unpack.js";
import { MAX_MEMBERS, tooManyMembers } from "../limits.js";
import { type ArchiveFile, type Member, memberPath, rangeOf, readAt } from "./archive-file.js";

const BLOCK_BYTES = 512;
/** For the oldest format. The published types lack this option. */
const OPTIONS: object = { allowUnknownFormat: true };

/** What tar-stream gives, beyond its published types. */
interface Header extends PublishedHeader {
  byteOffset: number;
  pax: Record<string, string> | null;
}

export async function listMembers(file: ArchiveFile): Promise<Member[]> {
  const entries = requirePackage<typeof import("tar-stream")>("tar-stream").extract(OPTIONS);
  const input = createReadStream(file.path, { highWaterMark: CHUNK_BYTES, signal: file.signal });
  input.on("error", (error) => entries.destroy(unreadableError(file.name, error))).pipe(entries);
  const members: Member[] = [];
  const byPath = new Map<string, Member>();
  let end = 0;
  try {
    for await (const entry of entries) {
      const header = entry.header as Header;
      entry.resume();
      end = header.byteOffset + Math.ceil(header.size / BLOCK_BYTES) * BLOCK_BYTES;
      if (header.type === "directory") continue;
      const member = memberOf(file, header, byPath);
      byPath.set(member.path, member);
      if (members.push(member) > MAX_MEMBERS) throw tooManyMembers(file.name);
    }
    // Without this block, an archive that was cut between two members would seem whole.
    const marker = readAt(file, end, Buffer.alloc(BLOCK_BYTES));
    if (!marker.equals(Buffer.alloc(BLOCK_BYTES))) throw new Error("its end marker is missing");
    return members;
  } catch (error) {
    throwIfAborted(file.signal);
    throw corruptError(file.name, "the tar archive", error);
  } finally {
    input.destroy();
  }
}

function memberOf(file: ArchiveFile, header: Header, earlier: ReadonlyMap<string, Member>): Member {
  const { type, size, byteOffset, pax } = header;
  const path = memberPath(pax?.["GNU.sparse.name"] ?? header.name);
  // Tar stores a file's second name as a link to the first.
  const original = type === "link" && earlier.get(memberPath(header.linkname ?? ""));
  if (original) return { ...original, path };
  const isSparse = Object.keys(pax ?? {}).some((key) => key.startsWith("GNU.sparse"));
  const isUnreadable = isSparse || (!type && size > 0);
  return {
    path,
    size,
    packedSize: size,
    refusal: isUnreadable
      ? new CsExportError("INPUT_UNSUPPORTED", "the member is sparse, or continues another volume", {
          file: `${file.name}/${path}`,
          hint: "Extract it first.",
        })
      : undefined,
    isSpecial: !isUnreadable && type !== "file" && type !== "contiguous-file",
    chunks: () => rangeOf(file, byteOffset, size),
  };
}
