import { CsExportError } from "../base/errors.js";
import type { TaskOptions } from "../base/task.js";
import { cellText } from "../frame/frame.js";
import { placeIn, type Source } from "../frame/source.js";
import type { Batch } from "../load/check/batch.js";
import { PartitionRows } from "../load/check/partition-rows.js";
import { type LoadSettings, resolveLoadOptions } from "../load/options.js";
import type { Target } from "../load/plan/target.js";
import { type MappedSource, mapSources } from "../load/read/mapped-source.js";
import { Rejects } from "../load/record/rejects.js";
import type { TableColumn, TableName } from "../schema/table.js";
import type { ValueOptions } from "../schema/value-options.js";
import { requireTable } from "../server/catalogue.js";
import { engineOf } from "../server/engine.js";
import { readRepertoires } from "../server/repertoire.js";
import { readServerInfo } from "../server/server-info.js";
import { withSession } from "../server/session.js";
import type { Settings } from "../server/settings.js";
import { CanonicalRow } from "./canonical-row.js";
import { Checksums } from "./checksums.js";
import { hashBatch } from "./file-rows.js";
import type { MissingRow, Verification, VerifyOptions } from "./result.js";
import { HASH_WORDS, RowHasher } from "./row-hash.js";
import { keyOf, RowMatcher, type Unmatched } from "./row-matcher.js";
import { scanTable, type TableRows } from "./table-rows.js";

const MOST_LISTED = 10;

interface FileRows {
  sources: readonly MappedSource[];
  target: Target;
  settings: LoadSettings;
  rejects: Rejects;
}

type Differences = Pick<Verification, "rowsMissing" | "rowsExtra" | "missing" | "extra">;

/**
 * Compares files with a table. One pass over each side gives checksums; only where they differ do further passes find
 * the rows.
 */
export async function verify(
  server: Settings,
  name: TableName,
  sources: readonly Source[],
  values: ValueOptions,
  options: VerifyOptions,
): Promise<Omit<Verification, "warnings">> {
  const started = performance.now();
  const { match, signal, strict, onNotice, onProgress } = options;
  const task = { signal, strict, onNotice, onProgress };
  const settings = resolveLoadOptions({ ...task, match, maxErrors: Infinity }, values);
  const target = await describeTarget(server, name, task);
  const files = {
    sources: mapSources(sources, target, settings, undefined),
    target,
    settings,
    rejects: await Rejects.open(settings, sources),
  };
  const row = new CanonicalRow(new RowHasher());

  const { checksums: inFiles, unfit, unfitCount } = await sumFiles(files, row);
  const table = { server, table: target.table, columns: await comparedColumns(files), where: options.where };
  const inTable = new Checksums();
  await scanTable(table, row, task, (hashes) => {
    inTable.add(hashes);
    onProgress?.({ phase: "unloading", rows: inTable.rows });
  });

  const suspects = inFiles.compare(inTable);
  const { rowsMissing, rowsExtra, missing, extra }: Differences =
    suspects.buckets.size > 0
      ? await findDifferences(files, table, row, new RowMatcher(suspects.buckets, suspects.rows))
      : { rowsMissing: 0, rowsExtra: 0, missing: [], extra: [] };
  return {
    ...target.table.name,
    equal: rowsMissing + unfitCount + rowsExtra === 0,
    columns: table.columns.map((column) => column.name),
    fileRows: inFiles.rows + unfitCount,
    tableRows: inTable.rows,
    rowsMissing: rowsMissing + unfitCount,
    rowsExtra,
    missing: inFileOrder([...unfit, ...missing], sources).slice(0, MOST_LISTED),
    extra,
    seconds: Math.round(performance.now() - started) / 1000,
  };
}

function describeTarget(settings: Settings, name: TableName, task: TaskOptions): Promise<Target> {
  return withSession(settings, task.signal, async (session) => {
    const table = await requireTable(session, name, task);
    const server = await readServerInfo(session);
    const repertoires = await readRepertoires(session, table);
    // No row is sent, so none is too long for a packet.
    return {
      table,
      server: { ...server, maxPacketBytes: 1 << 30 },
      engine: engineOf(table.engine, server),
      repertoires,
      // As in an update, the files may have any of the columns.
      merge: { action: "update", key: [] },
    };
  });
}

/** `unfit` has the first of the rows that the table could not hold. */
async function sumFiles(
  files: FileRows,
  row: CanonicalRow,
): Promise<{ checksums: Checksums; unfit: MissingRow[]; unfitCount: number }> {
  const result = { checksums: new Checksums(), unfit: [] as MissingRow[], unfitCount: 0 };
  for (const source of files.sources) {
    await readFile(files, source, async (batches, rows) => {
      const own = new Checksums();
      for await (const batch of batches) {
        own.add(hashBatch(batch, files.target.table, row));
        files.settings.onProgress?.({ phase: "scanning", rows: result.checksums.rows + own.rows });
      }
      const { count, byFile } = rows.stats.rejects;
      const examples = [...byFile.values()].flatMap((file) => file.examples);
      result.checksums.include(own);
      result.unfitCount += count;
      if (result.unfit.length < MOST_LISTED)
        result.unfit.push(...examples.map(({ place, reason }) => ({ ...place, reason })));
    });
  }
  return result;
}

/** `work` starts again where the file's first rows did not show how to read it. */
async function readFile(
  { target, settings, rejects }: FileRows,
  mapped: MappedSource,
  work: (batches: AsyncIterable<Batch>, rows: PartitionRows) => Promise<void>,
): Promise<void> {
  const context = { target, zone: settings.timezone, refused: undefined, signal: settings.signal, onSlice: () => {} };
  const rows = new PartitionRows([{ mapped, from: 0, to: Infinity, loadedBefore: [] }], context, rejects);
  try {
    await rows.consume((batches) => work(batches("alone"), rows));
  } finally {
    await rows.close();
  }
}

async function comparedColumns({ sources, target }: FileRows): Promise<TableColumn[]> {
  const given = new Map<Source, Set<string>>();
  for (const mapped of sources) {
    const { fields } = await mapped.mapping();
    const columns = fields.flatMap(({ column, from }) => (from === undefined ? [] : [column.name]));
    if (columns.length > 0) given.set(mapped.source, new Set(columns));
  }
  const compared = target.table.columns.filter((column) =>
    [...given.values()].some((columns) => columns.has(column.name)),
  );
  for (const [source, columns] of given) {
    const filled = compared.find(
      (column) => !columns.has(column.name) && (column.defaultSql !== undefined || column.autoIncrement),
    );
    if (!filled) continue;
    throw new CsExportError(
      "COLUMN_MISMATCH",
      `only other files have column ${filled.name}, so the server chose its values here`,
      {
        file: source.name,
        hint: "Leave the column out with --exclude.",
      },
    );
  }
  return compared;
}

async function findDifferences(
  files: FileRows,
  table: TableRows,
  row: CanonicalRow,
  matcher: RowMatcher,
): Promise<Differences> {
  let unmatched: Unmatched;
  try {
    await scanTable(table, row, files.settings, (hashes) => matcher.add(hashes));
    for (const [index, source] of files.sources.entries()) {
      await readFile(files, source, async (batches) => {
        for await (const batch of batches) await matcher.add(hashBatch(batch, table.table, row), index, batch.places);
      });
    }
    unmatched = await matcher.unmatched(MOST_LISTED, files.settings.signal);
  } finally {
    await matcher.close();
  }
  if (unmatched.missing + unmatched.extra === 0)
    throw new CsExportError("INPUT_CHANGED", "the table changed while it was being compared", { hint: "Run again." });
  return {
    rowsMissing: unmatched.missing,
    rowsExtra: unmatched.extra,
    missing: unmatched.firstMissing.map(({ source, place }) => placeIn(files.sources[source]!.source, place)),
    extra: await valuesOf(unmatched.someExtra, table, row, files.settings),
  };
}

async function valuesOf(
  wanted: Map<string, number>,
  table: TableRows,
  row: CanonicalRow,
  task: TaskOptions,
): Promise<Verification["extra"]> {
  const found: Verification["extra"] = [];
  if (wanted.size === 0) return found;
  await scanTable(table, row, task, (hashes, frame) => {
    for (let index = 0; index < frame.rows && found.length < MOST_LISTED; index++) {
      const key = keyOf(hashes, HASH_WORDS * index);
      const count = wanted.get(key);
      if (count === undefined) continue;
      found.push(table.columns.map((_, column) => cellText(frame, index, column)));
      if (count > 1) wanted.set(key, count - 1);
      else wanted.delete(key);
    }
    return wanted.size > 0 && found.length < MOST_LISTED;
  });
  return found;
}

function inFileOrder(rows: MissingRow[], sources: readonly Source[]): MissingRow[] {
  const sourceOf = ({ file }: MissingRow): number => sources.findIndex(({ name }) => name === file);
  return rows.sort((a, b) => sourceOf(a) - sourceOf(b) || (a.line ?? a.row ?? 0) - (b.line ?? b.row ?? 0));
}
