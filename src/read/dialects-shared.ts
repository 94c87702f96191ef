import type { Detected } from "../frame/source.js";
import type { DialectName } from "./dialects.js";
import type { ReadOptions } from "./options.js";

/** The dialects that only some of an export's files may show. */
const UNEVENLY_SHOWN: readonly (string | undefined)[] = ["mysql", "mysql-batch", "postgres", "spark"];

export interface SharedDialect extends Pick<Detected, "delimiter" | "header"> {
  readonly name: DialectName;
}

export type SharingOptions = ReadOptions & { readonly sharedDialect?: SharedDialect };

/**
 * Where some files of a call show an exporter: for one that was read as plain text with the same delimiter, the options
 * to open it again with. It then takes that dialect, unless it contradicts it.
 */
export function dialectSharing(
  all: readonly Detected[],
  options: ReadOptions,
): (detected: Detected) => SharingOptions | undefined {
  const shown = options.dialect ? undefined : all.find(({ dialect }) => UNEVENLY_SHOWN.includes(dialect));
  return ({ dialect, delimiter }) =>
    shown && !dialect && delimiter === shown.delimiter
      ? { ...options, sharedDialect: { name: shown.dialect as DialectName, delimiter, header: shown.header } }
      : undefined;
}
