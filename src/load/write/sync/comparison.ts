import { CsExportError } from "../../../base/errors.js";
import { warn } from "../../../base/warnings.js";
import type { BatchSpool } from "../../../check/batch-spool.js";
import type { Batch } from "../../../check/batch.js";
import { ALWAYS_NULL, type ColumnMapping } from "../../../check/column-mapping.js";
import { RowEncoder } from "../../../check/row-encoder.js";
import { planRows } from "../../../check/row-plan.js";
import { comparedColumn } from "../../../compare/canonical-row.js";
import { hashBatch, hashFrame } from "../../../compare/hash-batch.js";
import { HashShares, NO_ROW } from "../../../compare/hash-shares.js";
import { KeyedRow } from "../../../compare/keyed-row.js";
import { RowHasher } from "../../../compare/row-hash.js";
import type { RowSet } from "../../../compare/row-set.js";
import { displayTable } from "../../../schema/sql-text.js";
import type { TableColumn } from "../../../schema/table.js";
import { decodeRows } from "../../../unload/decode/row-decoder.js";
import { Result } from "../../../unload/query/result.js";
import { selectSlice } from "../../../unload/query/table-statements.js";
import type { WriteContext } from "../writer.js";
import { type Difference, findDifference } from "./difference.js";
import { TableKeys } from "./table-keys.js";

export type SyncContext = Pick<WriteContext, "session" | "target" | "into" | "settings" | "input" | "loadsData">;

export interface Comparison extends Difference {
  /** Those that the input gives values for, in the table's order. */
  columns: TableColumn[];
  keys: TableKeys;
  /** Some of the input's rows. */
  batchesOf(rows: RowSet): AsyncIterable<Batch>;
}

/** Reads each side once, for the hashes of its keys and values. A table that `isNew` is not read. */
export async function withComparison<T>(
  context: SyncContext,
  spooled: BatchSpool,
  isNew: boolean,
  work: (comparison: Comparison) => Promise<T>,
): Promise<T> {
  const { target, input } = context;
  const mappings: ColumnMapping[] = [];
  for (const { mapped } of input.inputRanges) mappings.push(await mapped.mapping());
  const given = new Set(
    mappings.flatMap(({ fields }) =>
      fields.flatMap(({ column, from }) => (from === undefined || from === ALWAYS_NULL ? [] : column.name)),
    ),
  );
  const isKey = target.table.columns.map((column) => target.key.includes(column));
  const columns = target.table.columns.filter(({ name }, index) => given.has(name) || isKey[index]);
  const hasher = new RowHasher();
  const [inInput, inTable] = [new HashShares(), new HashShares()];
  const keys = new TableKeys(target.key.map((column) => columns.indexOf(column)));

  async function hashInput(): Promise<void> {
    const row = new KeyedRow(isKey, hasher);
    for await (const batch of spooled.replay()) {
      const hashes = hashBatch(batch, target.table, row);
      await inInput.add(row.keys, hashes);
    }
  }

  try {
    // The server reads the table while we hash the input.
    const results = await Promise.allSettled([
      isNew || hashTable(context, columns, new KeyedRow(isKey, hasher), inTable, keys),
      hashInput(),
    ]);
    for (const result of results) if (result.status === "rejected") throw result.reason;
    const hasRejects = input.stats.rejects.count > 0 && inTable.rows > 0;
    const keepsAll = hasRejects && !(await keepRejectedKeys(context, new KeyedRow(isKey, hasher), inInput));
    const difference = await findDifference(inInput, inTable, keepsAll);
    return await work({ ...difference, columns, keys, batchesOf: (rows) => someRows(spooled, rows) });
  } finally {
    await Promise.all([inInput.close(), inTable.close(), keys.close()]);
  }
}

async function hashTable(
  { session, target: { table }, settings }: SyncContext,
  columns: readonly TableColumn[],
  row: KeyedRow,
  shares: HashShares,
  keys: TableKeys,
): Promise<void> {
  const compared = columns.map((column) => comparedColumn(column, table));
  const result = new Result([session], [selectSlice(table, columns, settings.where, {})], settings, true);
  try {
    for await (const frame of decodeRows(await result.columns(), result.batches(), { markInstants: false })) {
      const hashes = hashFrame(frame, compared, row);
      await shares.add(row.keys, hashes);
      await keys.add(frame);
    }
  } finally {
    await result.abandon();
  }
}

/** Reads the input again for its keys alone, and marks them all as present. False where one cannot be read. */
async function keepRejectedKeys(
  { target, input, settings }: SyncContext,
  row: KeyedRow,
  shares: HashShares,
): Promise<boolean> {
  const out = { bytes: Buffer.allocUnsafe(1 << 16), length: 0 };
  for (const { mapped } of input.inputRanges) {
    const whole = await mapped.mapping();
    const mapping = { ...whole, fields: whole.fields.filter(({ isKey }) => isKey) };
    const encoder = new RowEncoder(planRows(mapping, { target, zone: settings.timezone, refused: undefined }));
    const unreadable = await mapped.read(async (source) => {
      for await (const frame of source.frames()) {
        out.length = 0;
        for (let index = 0; index < frame.rows; index++) {
          // A value that --parse could not read leaves the row's other cells as they are.
          const fault = frame.faults.get(index);
          const hidesKey =
            fault &&
            (!frame.columns[fault.column ?? -1]?.isParsed ||
              mapping.fields.some(({ from }) => frame.columns[from!]?.isParsed));
          if (hidesKey || encoder.encode(frame, index, out, new Map()))
            return { file: source.name, [source.unit]: frame.places[index] };
        }
        const batch = {
          mapping,
          bytes: out.bytes.subarray(0, out.length),
          places: frame.places.subarray(0, frame.rows),
        };
        const hashes = hashBatch(batch, target.table, row);
        await shares.add(row.keys, hashes, () => NO_ROW);
      }
      return undefined;
    });
    if (!unreadable) continue;
    warn(settings, "DELETES_SKIPPED", "a rejected row's key cannot be read, so the sync deletes no row", unreadable);
    return false;
  }
  return true;
}

async function* someRows(spooled: BatchSpool, rows: RowSet): AsyncGenerator<Batch> {
  let left = rows.size;
  for await (const some of left > 0 ? spooled.select((row) => rows.has(row)) : []) {
    yield some;
    if ((left -= some.places.length) === 0) return;
  }
}

/** An empty input is more often a failed export than the truth. An empty table is true, but may still be a mistake. */
export function requireRows({ settings, target, input }: SyncContext, inputRows: number, deleted: number): void {
  if (inputRows > 0 || settings.minRows !== undefined || (settings.isCopy && deleted === 0)) return;
  const { first } = input.stats.rejects;
  const lack = first
    ? `every row was rejected (${first.message})`
    : `the input has no rows${settings.where ? " that meet --where" : ""}`;
  throw new CsExportError("TOO_FEW_ROWS", `${lack}, so ${displayTable(target.table.name)} is not synced`, {
    hint: "If that is right, use --min-rows 0.",
  });
}
