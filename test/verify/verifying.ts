import { connect, fromFile, type InputOptions, type VerifyOptions } from "../../src/index.js";
import { tempFolder } from "../support/files.js";
import type { TestDatabase } from "../support/server.js";

/** Compares text, or named files, with table `t`. */
export async function verify(
  db: Pick<TestDatabase, "options">,
  files: string | Record<string, string>,
  options: VerifyOptions & InputOptions = {},
) {
  const named = typeof files === "string" ? { "a.csv": files } : files;
  const folder = tempFolder(named);
  const client = await connect(db.options);
  return client
    .verify(fromFile(Object.keys(named).map(folder.path), options), { table: "t", ...options })
    .finally(() => client.close());
}
