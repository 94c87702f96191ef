import type { Child, StoreFile } from "./store.js";

/** The children of each folder that these paths imply. A folder's key ends in a slash, and the root's is `root`. */
export function fileTree(root: string, files: Iterable<readonly [path: string, StoreFile]>): Map<string, Child[]> {
  const folders = new Map<string, Child[]>([[root, []]]);
  for (const [path, file] of files) {
    const names = path.split("/");
    const name = names.pop()!;
    let folder = root;
    for (const name of names) {
      const below = `${folder}${name}/`;
      if (!folders.has(below)) folders.set(below, []).get(folder)!.push({ name, isFolder: true });
      folder = below;
    }
    // A path that ends in a slash only marks its folder.
    if (name !== "") folders.get(folder)!.push({ name, isFolder: false, find: () => Promise.resolve(file) });
  }
  return folders;
}

export function withSlash(folder: string): string {
  return folder.endsWith("/") ? folder : `${folder}/`;
}
