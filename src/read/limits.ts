import { CsExportError } from "../base/errors.js";

/** The longest CSV or JSON record, as UTF-8. A quote left open is refused here, not at the end of memory. */
export const MAX_RECORD_BYTES = 64 << 20;

/** The width of an Excel sheet. A table has at most 4,096, which `--columns` can choose. */
export const MAX_COLUMNS = 16_384;

export const MAX_JSON_DEPTH = 512;

/** Files in one archive, those of the archives inside it included. */
export const MAX_MEMBERS = 100_000;

/** A zip in a tar in a zip is three deep. A workbook does not count. */
export const MAX_ARCHIVE_DEPTH = 3;

export function tooManyMembers(file: string): CsExportError {
  const reason = `the archive has more than ${MAX_MEMBERS} members, which is the limit`;
  return new CsExportError("INPUT_LIMIT", reason, { file, hint: "Extract it, and load the folder." });
}
