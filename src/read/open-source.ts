import { CsExportError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import type { Origin, Source } from "../frame/source.js";
import { readHead, readTextHead } from "./bytes/lookahead.js";
import type { UnpackedInput } from "./bytes/unpacked-input.js";
import { isJson, isParquet, refuseBinary, refuseForeignFormat, refuseMarkup } from "./detect-format.js";
import type { TextInput } from "./input.js";
import type { ListedInput } from "./list-inputs.js";
import type { ReadOptions } from "./options.js";
import { deriveSource } from "./steps/derive.js";
import { folderColumns } from "./steps/folder-columns.js";
import { DecodedInput } from "./text/decoded-input.js";
import { UTF_8 } from "./text/encoding-names.js";

const SIGNATURE_BYTES = 4096;

/** Opens one input with the reader of its format. */
export async function openSource(
  { stored, folderValues }: ListedInput,
  bytes: UnpackedInput,
  options: ReadOptions,
  task: TaskOptions,
): Promise<Source> {
  const { name: file, live } = bytes;
  const { format } = options;
  const withFolders = (source: Source, text?: TextInput): Source =>
    folderValues.length > 0 ? folderColumns(folderValues, text)(source) : source;

  await bytes.detectCompression();
  const storedHead = await readHead(
    bytes.chunks(),
    SIGNATURE_BYTES,
    (head) => live && head.length > 4 && head.includes("\n"),
  );
  if (storedHead.length === 0) throw new CsExportError("INPUT_EMPTY", "the input is empty", { file });
  refuseForeignFormat(file, storedHead);

  if (isParquet(storedHead) || format === "parquet") {
    if (format && format !== "parquet") {
      throw new CsExportError("INPUT_UNSUPPORTED", `this is Parquet, not ${format}`, {
        file,
        hint: "Leave out --format.",
      });
    }
    const { openParquet } = await import("./parquet/open-parquet.js");
    return withFolders(watchedForChanges(await openParquet(bytes, task), () => stored.assertUnchanged()));
  }

  const text = await DecodedInput.open(bytes, storedHead, options.encoding, task);
  if (!format && text.encoding === UTF_8) refuseBinary(file, storedHead);
  const head = await readTextHead(text.chunks(), live);
  if (!format) refuseMarkup(file, head);
  if (format ? format.startsWith("json") : options.delimiter === undefined && isJson(file, head)) {
    const { openJson } = await import("./json/open-json.js");
    return withFolders(await openJson(text, options, task), text);
  }
  const { openCsv } = await import("./csv/open-csv.js");
  return withFolders(await openCsv({ text, folderValues, options, task }, head), text);
}

/** Each source knows where it was found, also once its header is settled. */
export function withOrigin(source: Source, origin: Origin): Source {
  return deriveSource(source, (settled) => withOrigin(settled, origin), { origin, beginPass: () => (frame) => frame });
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
