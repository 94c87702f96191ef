import type { TaskOptions } from "../base/task.js";
import { type Frame, Tag } from "../frame/frame.js";
import type { Table, TableColumn } from "../schema/table.js";
import type { Settings } from "../server/settings.js";
import { decodeRows } from "../unload/decode/row-decoder.js";
import { withResult } from "../unload/query/with-result.js";
import { type CanonicalRow, type ComparedColumn, comparedColumn } from "./canonical-row.js";
import { HASH_WORDS } from "./row-hash.js";

export interface TableRows {
  server: Settings;
  table: Table;
  /** In the table's order. */
  columns: readonly TableColumn[];
  where: string | undefined;
}

/** One pass over the table. It ends early once `visit` returns false. */
export async function scanTable(
  { server, table, columns, where }: TableRows,
  row: CanonicalRow,
  task: TaskOptions,
  visit: (hashes: Int32Array, frame: Frame) => Promise<void> | boolean | void,
): Promise<void> {
  const compared = columns.map((column) => comparedColumn(column, table));
  // Files with no column can still be compared by the number of rows.
  const names = (columns.length > 0 ? columns : table.columns.slice(0, 1)).map(({ name }) => name);
  await withResult(server, { ...table.name, columns: names, where }, task, async (result) => {
    for await (const frame of decodeRows(await result.columns(), result.batches(), { markInstants: false })) {
      if ((await visit(hashFrame(frame, compared, row), frame)) === false) return;
    }
  });
}

function hashFrame(frame: Frame, columns: readonly ComparedColumn[], row: CanonicalRow): Int32Array {
  const { bytes, starts, ends, tags, rows } = frame;
  const hashes = new Int32Array(HASH_WORDS * rows);
  for (let index = 0; index < rows; index++) {
    for (let column = 0, cell = index * frame.columns.length; column < columns.length; column++, cell++) {
      if (tags[cell] !== Tag.Null) row.add(columns[column]!, bytes, starts[cell]!, ends[cell]!);
    }
    row.finish(hashes, HASH_WORDS * index);
  }
  return hashes;
}
