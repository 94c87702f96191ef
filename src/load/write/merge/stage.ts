import { quoteName, quoteTable } from "../../../schema/sql-text.js";
import type { TableColumn, TableName } from "../../../schema/table.js";
import { dropWorkTable, workTableName } from "../../../server/work-tables.js";
import { sentFields } from "../../check/batch.js";
import type { PartitionRows } from "../../check/partition-rows.js";
import type { Sender } from "../send.js";
import type { Locate } from "../../commit/verify.js";
import type { WriteJob } from "../writer.js";

/** Orders a stage's rows as the input did. No conventional name can clash with it. */
export const SEQUENCE = "`cs-export row`";
export const SEQUENCE_DEFINITION = `${SEQUENCE} BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY`;
/** MyISAM's longest key is 1,000 bytes. */
const INDEX_BYTES = 900;

/** A private table that holds consecutive rows with the same columns. */
export interface Stage {
  name: TableName;
  columns: TableColumn[];
  rows: number;
  /** The partition's rows before its first. */
  offset: number;
}

/** For a statement that reads the stage in the order in which it was filled. */
export function locateIn(stage: Stage, input: PartitionRows): Locate {
  return (row) => (row === undefined ? {} : input.placeOf(stage.offset + row));
}

/** Creates tables from their columns and indexes. */
export interface WorkTables {
  temporary(lines: readonly string[]): Promise<TableName>;
  /** For an engine that has no temporary tables. */
  lasting(lines: readonly string[], engine: string): Promise<TableName>;
}

/** Runs `body` with tables that are dropped afterwards. */
export async function withWorkTables<T>(
  { session, into, target }: WriteJob,
  body: (work: WorkTables) => Promise<T>,
): Promise<T> {
  const created: { name: TableName; temporary: boolean }[] = [];
  const create = async (
    lines: readonly string[],
    engine: string | undefined,
    temporary: boolean,
  ): Promise<TableName> => {
    const name = await workTableName(session, into.database);
    created.push({ name, temporary });
    await session.run(
      `CREATE ${temporary ? "TEMPORARY " : ""}TABLE ${quoteTable(name)} (${lines.join(", ")})${engine ? ` ENGINE=${engine}` : ""}`,
    );
    return name;
  };
  try {
    return await body({
      temporary: (lines) => create(lines, target.engine.stagingEngine, true),
      lasting: (lines, engine) => create(lines, engine, false),
    });
  } finally {
    for (const { name, temporary } of created) await dropWorkTable(session, name, temporary);
  }
}

/**
 * Loads the partition into stages, which needs no transaction. `linesFor` adds to a stage's definition;
 * one without keys is read back in the order in which it was filled.
 */
export async function fillStages(
  job: WriteJob,
  send: Sender,
  work: WorkTables,
  linesFor: (columns: readonly TableColumn[]) => string[] = () => [],
): Promise<Stage[]> {
  const stages: Stage[] = [];
  let offset = 0;
  for await (const batch of job.batches()) {
    const columns = sentFields(batch.mapping).map(({ column }) => column);
    let stage = stages.at(-1);
    if (stage?.columns.length !== columns.length || stage.columns.some((column, index) => column !== columns[index])) {
      stage = {
        name: await work.temporary([...columnDefinitions(columns), ...linesFor(columns)]),
        columns,
        rows: 0,
        offset,
      };
      stages.push(stage);
    }
    const rows = await send(job, stage.name, batch, "error");
    stage.rows += rows;
    offset += rows;
  }
  return stages;
}

/** Nullable and without defaults, unless `constrained`. */
export function columnDefinitions(columns: readonly TableColumn[], constrained = false): string[] {
  return columns.map(({ name, sqlType, charset, collation, nullable, defaultSql }) => {
    const text = charset && collation ? ` CHARACTER SET ${charset} COLLATE ${collation}` : "";
    const fallback = constrained && defaultSql !== undefined ? ` DEFAULT ${defaultSql}` : "";
    return `${quoteName(name)} ${sqlType}${text}${constrained && !nullable ? " NOT NULL" : " NULL"}${fallback}`;
  });
}

/** With the sequence, so that finding repeated keys reads the index alone. */
export function indexOn(key: readonly TableColumn[]): string {
  const share = Math.floor(INDEX_BYTES / key.length);
  const parts = key.map(({ name, type }) => {
    const longest = type.kind === "text" ? 4 * (type.maxChars ?? Infinity) : type.kind === "binary" ? type.maxBytes : 0;
    return longest > share || type.kind === "json" ? `${quoteName(name)}(${share >> 2})` : quoteName(name);
  });
  return `KEY (${parts.join(", ")}, ${SEQUENCE})`;
}
