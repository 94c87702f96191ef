import picomatch from "picomatch";
import { CsExportError } from "../../base/errors.js";
import type { TaskOptions } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import type { StoredBytes } from "../../store/stored-bytes.js";
import type { FoundInput } from "../input.js";
import type { FolderValue } from "../list-inputs.js";
import type { Member } from "./archive-file.js";

const NAMED_AS_ARCHIVE = /\.(zip|tar(\.\w+)?|tgz|tbz2?|txz|tzst)$/i;
/** The Finder's copies of each file's attributes. No pattern means these. */
const MAC_METADATA = /(^|\/)(__MACOSX\/|\._)/;
const SHOWN_MEMBERS = 10;

/** The members that count as input, in the order and by the rules of a folder's files. */
export function memberInputs(archive: FoundInput, members: readonly Member[], task: TaskOptions): FoundInput[] {
  const file = archive.stored.name;
  const pathOf = ({ path }: Member): string => (archive.memberPath ? `${archive.memberPath}/${path}` : path);
  const candidates = members.filter(({ path }) => !MAC_METADATA.test(path)).sort(byPath);
  const patterns = archive.memberPatterns;
  const isChosen = patterns && matcherOf(patterns, candidates.map(pathOf));
  const isVisible = ({ path }: Member): boolean => !path.split("/").some((name) => name !== ".." && isHiddenName(name));
  const wanted = candidates.filter((member) =>
    isChosen ? isChosen(pathOf(member)) || NAMED_AS_ARCHIVE.test(member.path) : isVisible(member),
  );

  return wanted.flatMap((member, index) => {
    const name = `${file}/${member.path}`;
    if (wanted[index + 1]?.path === member.path) {
      warn(task, "INPUT_SKIPPED", "skipped, as a later member of the same name replaces it", { file: name });
      return [];
    }
    if (member.refusal) throw member.refusal;
    if (member.isSpecial) warn(task, "INPUT_SKIPPED", "skipped, as it is a link or a device", { file: name });
    if (member.isSpecial || member.size === 0) return [];
    const own = folderValuesOf(member.path.split("/").slice(0, -1));
    return {
      stored: storedMember(archive.stored, name, member),
      stem: archive.stem,
      folderValues: [...archive.folderValues.filter((outer) => !own.some(({ name }) => name === outer.name)), ...own],
      memberPath: pathOf(member),
      memberPatterns: isChosen?.(pathOf(member)) ? undefined : patterns,
    };
  });
}

/** `opened` is the paths of the members that became sources. Each pattern must have chosen one, lest a typo go unseen. */
export function requireMembers(archive: FoundInput, members: readonly Member[], opened: readonly string[]): void {
  const file = archive.stored.name;
  const unmatched = archive.memberPatterns?.find((pattern) => !opened.some(matcherOf([pattern], opened)));
  if (unmatched !== undefined) {
    const paths = members.map(({ path }) => path).filter((path) => !MAC_METADATA.test(path));
    const shown = paths.slice(0, SHOWN_MEMBERS).join(", ") + (paths.length > SHOWN_MEMBERS ? ", …" : "");
    const reason = `no member with content matches --member ${unmatched}`;
    throw new CsExportError("INPUT_NOT_FOUND", reason, { file, hint: `It holds: ${shown || "nothing"}.` });
  }
  if (opened.length === 0) throw new CsExportError("INPUT_EMPTY", "holds no data files, or only empty ones", { file });
}

/**
 * A pattern is a path or a glob, of members or of their folders. One without a slash matches names at any depth,
 * unless it is the very path of a member or folder.
 */
function matcherOf(patterns: readonly string[], paths: readonly string[]): (path: string) => boolean {
  const matchers = patterns.map((written): ((path: string) => boolean) => {
    const pattern = written.replace(/^(\.?\/)+|\/+$/g, "");
    const isLiteral = pattern === "" || paths.some((path) => `${path}/`.startsWith(`${pattern}/`));
    return isLiteral ? (path) => path === pattern : picomatch(pattern, { basename: !pattern.includes("/") });
  });
  return (path) => {
    for (const segments = path.split("/"); segments.length > 0;) {
      if (matchers.some((matches) => matches(segments.join("/")))) return true;
      if (isHiddenName(segments.pop()!)) break;
    }
    return false;
  };
}

/** Folder by folder, as a listing goes. Equal paths keep their order. */
function byPath(a: Member, b: Member): number {
  const [first, second] = [a.path.replaceAll("/", "\0"), b.path.replaceAll("/", "\0")];
  return first < second ? -1 : first > second ? 1 : 0;
}

function storedMember(archive: StoredBytes, name: string, member: Member): StoredBytes {
  let read = 0;
  return {
    name,
    path: archive.path,
    live: false,
    size: member.packedSize,
    get fraction() {
      return read / member.size;
    },
    async *chunks() {
      read = 0;
      for await (const chunk of member.chunks()) {
        read += chunk.length;
        yield chunk;
      }
    },
    assertUnchanged: () => archive.assertUnchanged(),
  };
}

function isHiddenName(name: string): boolean {
  return /^(\.|_[^=]*$)/.test(name);
}

function folderValuesOf(folders: readonly string[]): FolderValue[] {
  return folders.flatMap((folder) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
    return name === undefined ? [] : { name, value: value || null };
  });
}
