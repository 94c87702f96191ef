import { CsExportError, hasCode } from "../../base/errors.js";
import type { Child, Store } from "../../store/store.js";

/** Formats whose log, not their folder, says which files and rows are current. `file` must be in the log's folder. */
const TABLE_FORMATS: readonly { name: string; log: string; file?: RegExp }[] = [
  { name: "a Delta Lake table", log: "_delta_log" },
  { name: "a Hudi table", log: ".hoodie" },
  { name: "an Iceberg table", log: "metadata", file: /\.metadata\.json(\.gz)?$/ },
];

export interface TableFolder {
  /** Completes "this is …". */
  readonly format: string;
  readonly folder: string;
  readonly log: string;
}

/** `children`, if given, are all that the folder holds. */
export async function tableAt(
  store: Store,
  folder: string,
  children?: readonly Child[],
): Promise<TableFolder | undefined> {
  async function check({ name, log, file }: (typeof TABLE_FORMATS)[number]): Promise<TableFolder | undefined> {
    const location = store.join(folder, log);
    const hasLog = children
      ? children.some((child) => child.isFolder && child.name === log)
      : (await store.find(`${location}/`)) === "folder";
    const isTable = hasLog && (!file || (await store.list(location)).some((child) => file.test(child.name)));
    return isTable ? { format: name, folder, log } : undefined;
  }
  // An account may well have no right to look beside its input.
  const unlessDenied = (error: unknown): undefined => {
    if (!hasCode(error, "INPUT_UNREADABLE")) throw error;
  };
  return (await Promise.all(TABLE_FORMATS.map((format) => check(format).catch(unlessDenied)))).find(Boolean);
}

/** The table that a folder is, or is inside. `known` remembers the answers by canonical location. */
export async function tableAround(
  store: Store,
  folder: string | undefined,
  known: Map<string, TableFolder | undefined>,
): Promise<TableFolder | undefined> {
  if (folder === undefined) return undefined;
  if (known.has(folder)) return known.get(folder);
  const [own, outer] = await Promise.all([tableAt(store, folder), tableAround(store, store.parent(folder), known)]);
  known.set(folder, own ?? outer);
  return own ?? outer;
}

export function tableError({ format, folder, log }: TableFolder): CsExportError {
  return new CsExportError(
    "INPUT_UNSUPPORTED",
    `this is ${format} (it has ${log}/), whose files also hold deleted and outdated rows`,
    {
      file: folder || ".",
      hint: "Export its current rows to Parquet or CSV with Spark, Trino or DuckDB, and load that.",
    },
  );
}
