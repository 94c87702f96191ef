import { CsExportError } from "../../base/errors.js";
import type { TaskOptions } from "../../base/task.js";
import type { Format, Source } from "../../frame/source.js";
import type { Member } from "../archive/archive-file.js";
import { binaryKindOf, refuseForeignFormat, reportFormat } from "../detect-format.js";
import type { ByteInput } from "../input.js";
import type { FolderValue } from "../list/names.js";
import type { ReadOptions } from "../options.js";
import { deriveSource } from "../steps/derive.js";
import { folderColumns } from "../steps/folder-columns.js";
import { openText } from "../text/open-text.js";

/** Bytes that are neither compressed nor an archive. */
export interface FormatInput {
  readonly bytes: ByteInput;
  /** The start of `bytes`. */
  readonly head: Buffer;
  /** Where the bytes are a workbook, the members of its zip file. */
  readonly members: readonly Member[] | undefined;
  readonly folderValues: readonly FolderValue[];
  readonly options: ReadOptions;
  readonly task: TaskOptions;
  readonly tempFolder: () => Promise<string>;
  readonly assertUnchanged: () => void;
}

/** Opens them with the reader of their format. Only a workbook gives more than one source. */
export async function openFormat(input: FormatInput): Promise<Source[]> {
  const { bytes, options, task } = input;
  const sources = await read(input);
  if (!options.format && options.delimiter === undefined) {
    reportFormat(bytes.name, sources[0]!.detected.format as Format, task);
  }
  return sources;
}

async function read(input: FormatInput): Promise<Source[]> {
  const { bytes, head, members, folderValues, options, task } = input;
  const file = bytes.name;
  const withFolders = (source: Source): Source =>
    folderValues.length > 0 ? folderColumns(folderValues)(source) : source;
  if (members) {
    requireFormat(file, "xlsx", options.format);
    const { openXlsx } = await import("../xlsx/open-xlsx.js");
    return (await openXlsx(input, members)).map(withFolders);
  }
  refuseForeignFormat(file, head);
  if (binaryKindOf(head) === "parquet" || options.format === "parquet") {
    requireFormat(file, "parquet", options.format);
    const { openParquet } = await import("../parquet/open-parquet.js");
    return [withFolders(watchedForChanges(await openParquet(bytes, task), input.assertUnchanged))];
  }
  if (options.format === "xlsx") {
    throw new CsExportError("INPUT_UNSUPPORTED", "this is not an xlsx workbook", { file, hint: "Leave out --format." });
  }
  return [await openText(bytes, head, folderValues, options, task)];
}

function requireFormat(file: string, found: Format, stated: Format | undefined): void {
  if (!stated || stated === found) return;
  const name = found === "parquet" ? "Parquet" : "an Excel workbook";
  throw new CsExportError("INPUT_UNSUPPORTED", `this is ${name}, not ${stated}`, { file, hint: "Leave out --format." });
}

/** For a reader that opens the file by its path, and so passes by the checks on its chunks. */
function watchedForChanges(source: Source, assertUnchanged: () => void): Source {
  return deriveSource(source, (same) => same, {
    beginPass() {
      assertUnchanged();
      return (frame) => {
        assertUnchanged();
        return frame;
      };
    },
  });
}
