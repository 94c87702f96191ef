import { CsExportError, usageError } from "../base/errors.js";
import { groupBy } from "../base/group-by.js";
import type { Source } from "../frame/source.js";
import { labelled, looseName } from "../read/steps/find-columns.js";
import type { ValueOptions } from "../schema/value-options.js";
import { type TableAddress, tableFor } from "./table-name.js";

export interface TableInput {
  address: TableAddress;
  sources: readonly Source[];
}

interface TableChoice extends Partial<TableAddress> {
  tablePerFile?: boolean;
}

export function checkTableChoice({ table, tablePerFile }: TableChoice): void {
  if (tablePerFile && table !== undefined)
    throw usageError("--table-per-file names each table after its file, so it takes no --table", "Give --db alone.");
}

/** For the calls that cannot do without: --allow-empty and --min-age may leave no source. */
export function requireInput(sources: readonly Source[]): void {
  if (sources.length === 0) throw new CsExportError("INPUT_EMPTY", "there is no file to read");
}

/** The tables that the sources go to, in the order of their first. Files of one name share a table. */
export function tableInputs(sources: readonly Source[], options: TableChoice): TableInput[] {
  if (!options.tablePerFile) return [{ address: tableFor(options, sources), sources }];
  const groups = groupBy(sources, ({ name, origin }) => {
    if (!origin?.ownName)
      throw usageError(`--table-per-file needs a file's name, and ${name} has none`, "Give --table.");
    return origin.ownName;
  });
  return Array.from(groups, ([table, members]) => ({
    address: { database: options.database, table },
    sources: members,
  }));
}

/** For each table, the stated types of its own columns. A name that no table has is kept, so that it fails as a typo. */
export function typesByTable(
  inputs: readonly TableInput[],
  types: ValueOptions["types"],
): Pick<ValueOptions, "types">[] {
  if (!types || inputs.length === 1) return inputs.map(() => ({}));
  const columns = inputs.map(
    ({ sources }) => new Set(sources.flatMap((source) => labelled(source.columns).map(({ name }) => looseName(name)))),
  );
  const known = new Set(columns.flatMap((names) => [...names]));
  return columns.map((own) => {
    const applies = (name: string): boolean => own.has(name) || !known.has(name);
    return { types: Object.fromEntries(Object.entries(types).filter(([name]) => applies(looseName(name)))) };
  });
}
