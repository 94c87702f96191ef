import { basename } from "node:path";
import type { TaskOptions } from "../../base/task.js";
import { fileTree, withSlash } from "../../store/file-tree.js";
import type { Store, StoreFile } from "../../store/store.js";
import type { StoredBytes } from "../../store/stored-bytes.js";
import { withoutManifests } from "./manifests.js";
import { nameMatcher } from "./pattern.js";
import { findFiles } from "./walk.js";

/** A file in an archive. */
export interface Member {
  /** With slashes, and no leading `./` or `/`. */
  readonly path: string;
  readonly size: number;
}

/** The members that count as data by the rules for a folder, in a folder's order. Only manifests are opened. */
export async function dataMembers<Each extends Member>(
  archive: string,
  members: readonly Each[],
  open: (member: Each) => StoredBytes,
  skipFiles: readonly string[] = [],
  task: TaskOptions,
): Promise<Each[]> {
  const byFile = new Map<StoreFile, Each>();
  for (const member of members) {
    const { path, size } = member;
    byFile.set(
      { name: basename(path), size, modified: () => Promise.resolve(undefined), open: () => open(member) },
      member,
    );
  }
  const root = withSlash(archive);
  const tree = fileTree(
    root,
    Array.from(byFile, ([file, { path }]) => [path, file] as const),
  );
  const store: Store = {
    find: (location) => Promise.resolve(tree.has(withSlash(location)) ? "folder" : undefined),
    list: (folder) => Promise.resolve(tree.get(withSlash(folder)) ?? []),
    join: (folder, name) => `${withSlash(folder)}${name || "/"}`,
    canonical: (location) => Promise.resolve(location),
    parent: () => undefined,
  };
  const { files } = await findFiles({ store, task, isSkipped: nameMatcher(skipFiles), destinations: [] }, archive);
  return (await withoutManifests(files, task)).map(({ file }) => byFile.get(file)!);
}
