import type { DuckDBConnection } from "@duckdb/node-api";
import { CsExportError, messageOf } from "./errors.js";
import { requirePackage } from "./require-package.js";

type DuckDbApi = typeof import("@duckdb/node-api");

export interface DuckDb {
  readonly connection: DuckDBConnection;
  close(): void;
}

/** An empty `temp_directory` turns spilling off; by default DuckDB would make `.tmp` in the current folder. */
const SETTINGS = {
  autoinstall_known_extensions: "false",
  autoload_known_extensions: "false",
  allow_community_extensions: "false",
  enable_external_file_cache: "false",
  temp_directory: "",
  memory_limit: "1GiB",
  threads: "1",
};

/** By `require`: `import` would first parse each of the package's files for its exports, which doubles the time. */
export function loadDuckDb(): DuckDbApi {
  try {
    return requirePackage<DuckDbApi>("@duckdb/node-api");
  } catch (cause) {
    throw new CsExportError("INPUT_UNSUPPORTED", `Parquet needs DuckDB, which did not load: ${messageOf(cause)}`, {
      hint: "Install cs-export again on this machine, without --omit=optional.",
      cause,
    });
  }
}

/** A private in-memory DuckDB that uses no network, home folder or temporary file. `settings` override the caps. */
export async function openDuckDb(settings: Readonly<Record<string, string>> = {}): Promise<DuckDb> {
  const { DuckDBInstance } = loadDuckDb();
  const instance = await DuckDBInstance.create(":memory:", { ...SETTINGS, ...settings });
  const connection = await instance.connect();
  const close = (): void => {
    connection.closeSync();
    instance.closeSync();
  };
  return { connection, close };
}

/** A string literal for DuckDB, where a backslash means nothing. */
export function duckDbString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function duckDbName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
