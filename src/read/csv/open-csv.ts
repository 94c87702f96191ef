import type { TaskOptions } from "../../base/task.js";
import type { Source } from "../../frame/source.js";
import { readTextHead } from "../bytes/lookahead.js";
import type { TextInput } from "../input.js";
import type { FolderValue } from "../list-inputs.js";
import type { ReadOptions } from "../options.js";
import { newFolderValues } from "../steps/folder-columns.js";
import { csvFrames } from "./csv-frames.js";
import { type Table, detectTable } from "./detect-table.js";
import { RejectFormat } from "./reject-format.js";

export interface CsvInput {
  readonly text: TextInput;
  /** Only for reject files: the columns themselves are added later, as for every format. */
  readonly folderValues: readonly FolderValue[];
  readonly options: ReadOptions;
  readonly task: TaskOptions;
}

/** `head` is the start of the text. */
export async function openCsv(input: CsvInput, head: Buffer): Promise<Source> {
  return csvSource(input, await detectTable(input.text, head, input.options, input.task));
}

function csvSource(input: CsvInput, table: Table): Source {
  const { text, options, task } = input;
  const { bytes } = text;
  const { first, header, dialect } = table;
  const firstRecord = first.cells.slice(0, table.width).map((cell) => cell.trim());
  const columns = Array.from({ length: table.width }, (_, index) => ({
    name: header ? firstRecord[index]! : `column_${index + 1}`,
    empty: "default" as const,
  }));
  const rejects = new RejectFormat(text, table, newFolderValues(input.folderValues, columns));

  async function settle(settled: boolean): Promise<Source> {
    const { delimiter, quote } = dialect;
    const stated = { ...input, options: { ...options, delimiter, quote, header: settled } };
    if (settled === header) return csvSource(stated, table);
    return openCsv(stated, await readTextHead(text.chunks(), bytes.live ?? false));
  }

  return {
    name: bytes.name,
    stem: bytes.stem,
    path: bytes.path,
    unit: "line",
    get size() {
      return bytes.size;
    },
    get detected() {
      return {
        format: dialect.delimiter === "\t" ? ("tsv" as const) : ("csv" as const),
        compression: bytes.compression,
        encoding: text.encoding,
        delimiter: dialect.delimiter,
        quote: dialect.quote,
        escape: dialect.escape || undefined,
        header,
        skipRows: first.line - 1,
      };
    },
    columns,
    headerGuess: options.header === undefined ? { firstRecord, settle } : undefined,
    rejectsPreamble: () => rejects.preamble(),
    frames: () => csvFrames({ text, table, columns, rejects, skipFooter: options.skipFooter ?? 0, task }),
    fingerprint: () => bytes.fingerprint(),
  };
}
