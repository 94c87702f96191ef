import { unescape } from "node:querystring";
import { usageError } from "../../base/errors.js";
import type { TaskOptions } from "../../base/task.js";
import { withoutSecrets } from "../location.js";
import { DownloadFolder } from "../remote/download-folder.js";
import { retryPolicy } from "../remote/retry.js";
import type { Store, StoreFile, StoreOptions } from "../store.js";
import { parseHeaders } from "./headers.js";
import { HttpFile } from "./http-file.js";

/** Every URL is a file, and none is a folder. */
export function httpStore(options: StoreOptions, task: TaskOptions): Store {
  const headers = parseHeaders([options.httpHeaders ?? []].flat(), options.cwd);
  const folder = new DownloadFolder();

  function fileAt(location: string): StoreFile {
    if (!URL.canParse(location)) {
      throw usageError("a URL is malformed", "In a password, write / ? # as %2F %3F %23.");
    }
    const url = new URL(location);
    const file = new HttpFile(url, headers, folder, retryPolicy(options, task));
    return {
      name: unescape(url.pathname.split("/").findLast(Boolean) ?? "") || undefined,
      size: undefined,
      async modified() {
        const chunks = file.chunks()[Symbol.asyncIterator]();
        // A failure stays, and is reported when the file is opened.
        await chunks.next().catch(() => {});
        await chunks.return?.();
        return file.lastModified;
      },
      open: () => file,
    };
  }

  return {
    find: (location) => Promise.resolve(fileAt(location)),
    list: () => Promise.resolve([]),
    join: (location, name) => `${location}/${name}`,
    canonical: (location) => Promise.resolve(withoutSecrets(location)),
    parent: () => undefined,
  };
}
