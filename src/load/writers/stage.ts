import { quoteName, quoteTable } from "../../schema/sql-text.js";
import type { TableColumn, TableName } from "../../schema/table.js";
import { dropWorkTable, workTableName } from "../../server/work-tables.js";
import { sentFields } from "../check/batch.js";
import type { Sender } from "./send.js";
import type { WriteJob } from "./writer.js";

/** Orders a stage's rows as the input did. No conventional name can clash with it. */
export const SEQUENCE = "`cs-export row`";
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

export type CreateWorkTable = (definition: string, temporary: boolean) => Promise<TableName>;

/** Runs `work` with a way to create tables that are dropped afterwards. */
export async function withWorkTables<T>(
  { session, into }: WriteJob,
  work: (create: CreateWorkTable) => Promise<T>,
): Promise<T> {
  const created: { name: TableName; temporary: boolean }[] = [];
  try {
    return await work(async (definition, temporary) => {
      const name = await workTableName(session, into.database);
      created.push({ name, temporary });
      await session.run(`CREATE ${temporary ? "TEMPORARY " : ""}TABLE ${quoteTable(name)} ${definition}`);
      return name;
    });
  } finally {
    for (const { name, temporary } of created) await dropWorkTable(session, name, temporary);
  }
}

/** Loads the partition into stages. That touches nothing of the target, so it needs no transaction. */
export async function fillStages(job: WriteJob, send: Sender, create: CreateWorkTable): Promise<Stage[]> {
  const stages: Stage[] = [];
  let offset = 0;
  for await (const batch of job.batches()) {
    const columns = sentFields(batch.binding).map(({ column }) => column);
    let stage = stages.at(-1);
    if (stage?.columns.length !== columns.length || stage.columns.some((column, index) => column !== columns[index])) {
      stage = { name: await create(stageDefinition(job, columns), true), columns, rows: 0, offset };
      stages.push(stage);
    }
    const rows = await send(job, stage.name, batch, "error");
    stage.rows += rows;
    offset += rows;
  }
  return stages;
}

export function columnDefinitions(columns: readonly TableColumn[]): string[] {
  return columns.map(({ name, sqlType, charset, collation }) => {
    const text = charset && collation ? ` CHARACTER SET ${charset} COLLATE ${collation}` : "";
    return `${quoteName(name)} ${sqlType}${text} NULL`;
  });
}

export function stagingEngineClause({ target }: WriteJob): string {
  return target.engine.stagingEngine ? `ENGINE=${target.engine.stagingEngine}` : "";
}

export function indexOn(key: readonly TableColumn[]): string {
  const share = Math.floor(INDEX_BYTES / key.length);
  const parts = key.map(({ name, type }) => {
    const longest = type.kind === "text" ? 4 * (type.maxChars ?? Infinity) : type.kind === "binary" ? type.maxBytes : 0;
    return longest > share || type.kind === "json" ? `${quoteName(name)}(${share >> 2})` : quoteName(name);
  });
  return `KEY (${parts.join(", ")})`;
}

function stageDefinition(job: WriteJob, columns: readonly TableColumn[]): string {
  const { merge, engine } = job.target;
  // A heap that is only appended to reads back in order; elsewhere order and identity need a column.
  const isSequenced = merge !== undefined || engine.stagingEngine === undefined;
  const lines = [
    ...columnDefinitions(columns),
    ...(isSequenced ? [`${SEQUENCE} BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY`] : []),
    ...(merge ? [indexOn(merge.key)] : []),
  ];
  return `(${lines.join(", ")}) ${stagingEngineClause(job)}`;
}
