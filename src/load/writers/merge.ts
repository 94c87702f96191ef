import { CsExportError } from "../../base/errors.js";
import { quoteName, quoteNames, quoteTable } from "../../schema/sql-text.js";
import type { TableColumn, TableName } from "../../schema/table.js";
import type { Merge } from "../target.js";
import { clearIfOverwriting } from "./direct.js";
import type { Sender } from "./send.js";
import {
  type CreateWorkTable,
  fillStages,
  indexOn,
  SEQUENCE,
  type Stage,
  stagingEngineClause,
  columnDefinitions,
  withWorkTables,
} from "./stage.js";
import { checkWarnings, requireRows } from "./verify.js";
import type { Effect, WriteJob, Writer } from "./writer.js";

/** Merges by key with a few set-based statements, in one transaction. */
export function mergeWriter(send: Sender, merge: Merge): Writer {
  return {
    method: "staged",
    changes: [],
    write: (job) =>
      withWorkTables(job, async (create) => {
        const mergers = (await fillStages(job, send, create)).map((stage) => new Merger(job, merge, stage));
        for (const merger of mergers) await merger.dropRepeatedKeys(create);
        return job.transaction(async () => {
          const total = { loaded: 0, growth: -(await clearIfOverwriting(job)) };
          for (const merger of mergers) {
            const { loaded, growth = 0 } = await merger.apply();
            total.loaded += loaded;
            total.growth += growth;
          }
          return total;
        });
      }),
  };
}

class Merger {
  readonly #target: string;
  readonly #staged: string;
  readonly #sameKey: string;
  #rows: number;

  constructor(
    private readonly job: WriteJob,
    private readonly merge: Merge,
    private readonly stage: Stage,
  ) {
    this.#target = `${quoteTable(job.into)} AS t`;
    this.#staged = `${quoteTable(stage.name)} AS s`;
    this.#sameKey = equalities(merge.key, "t", "s").join(" AND ");
    this.#rows = stage.rows;
  }

  /** Leaves one row a key: the last, or the first where duplicates are ignored. */
  async dropRepeatedKeys(create: CreateWorkTable): Promise<void> {
    const { key, action } = this.merge;
    const names = quoteNames(key.map(({ name }) => name));
    const definition = [...columnDefinitions(key), `${SEQUENCE} BIGINT`, indexOn(key)].join(", ");
    const repeated = await create(`(${definition}) ${stagingEngineClause(this.job)}`, true);
    const keeper = action === "ignore" || action === "error" ? "MIN" : "MAX";
    const found = await this.#run(
      `INSERT INTO ${quoteTable(repeated)} SELECT ${names}, ${keeper}(${SEQUENCE}) FROM ${this.#staged} GROUP BY ${names} HAVING COUNT(*) > 1`,
    );
    if (found === 0) return;
    const others = `${this.#staged} JOIN ${quoteTable(repeated)} AS t ON ${this.#sameKey} WHERE s.${SEQUENCE} <> t.${SEQUENCE}`;
    if (action === "error") await this.#refuseFirst(others, "an earlier row has this key");
    await this.#useDatabaseOf(repeated);
    this.#rows -= await this.#run(`DELETE s FROM ${others}`);
  }

  async apply(): Promise<Effect> {
    const joined = `${this.#target} JOIN ${this.#staged} ON ${this.#sameKey}`;
    const rows = this.#rows;
    switch (this.merge.action) {
      case "error":
        await this.#refuseFirst(joined, "the table has this key already");
        return { loaded: rows, growth: await this.#insertAll() };
      case "ignore": {
        const added = await this.#insertMissing();
        return { loaded: added, growth: added };
      }
      case "replace": {
        const removed = await this.#delete(joined);
        return { loaded: rows, growth: (await this.#insertAll()) - removed };
      }
      case "upsert":
        await this.#update(joined);
        return { loaded: rows, growth: await this.#insertMissing() };
      case "update":
        await this.#update(joined);
        return { loaded: await this.#countMatched(joined), growth: 0 };
      case "delete":
        return { loaded: await this.#countMatched(joined), growth: -(await this.#delete(joined)) };
    }
  }

  async #update(joined: string): Promise<void> {
    const values = this.stage.columns.filter((column) => !this.merge.key.includes(column));
    if (values.length > 0) await this.#run(`UPDATE ${joined} SET ${equalities(values, "t", "s").join(", ")}`);
  }

  async #delete(joined: string): Promise<number> {
    const counted = this.job.target.engine.reportsRowsTruly
      ? undefined
      : await this.#count(`SELECT COUNT(*) FROM ${joined}`);
    await this.#useDatabaseOf(this.job.into);
    const reported = await this.#run(`DELETE t FROM ${joined}`);
    return counted ?? reported;
  }

  async #insertAll(): Promise<number> {
    await requireRows(await this.#insert(""), this.#rows, () => ({}));
    return this.#rows;
  }

  async #insertMissing(): Promise<number> {
    const missing = `WHERE NOT EXISTS (SELECT 1 FROM ${this.#target} WHERE ${this.#sameKey})`;
    // An INSERT that lacks a required column fails even where it has no rows.
    if ((await this.job.session.value(`SELECT 1 FROM ${this.#staged} ${missing} LIMIT 1`)) === null) return 0;
    return this.#insert(missing);
  }

  #insert(filter: string): Promise<number> {
    const names = quoteNames(this.stage.columns.filter(({ generated }) => !generated).map(({ name }) => name));
    return this.#run(
      `INSERT INTO ${quoteTable(this.job.into)} (${names}) SELECT ${names} FROM ${this.#staged} ${filter} ORDER BY s.${SEQUENCE}`,
    );
  }

  #countMatched(joined: string): Promise<number> {
    return this.#count(`SELECT COUNT(DISTINCT s.${SEQUENCE}) FROM ${joined}`);
  }

  async #refuseFirst(rows: string, reason: string): Promise<void> {
    const { session, feed } = this.job;
    const first = await session.value(`SELECT MIN(s.${SEQUENCE}) FROM ${rows}`);
    if (first === null) return;
    const names = this.merge.key.map(({ name }) => name);
    const value = await session.value(
      `SELECT CONCAT_WS(', ', ${quoteNames(names)}) FROM ${this.#staged} WHERE ${SEQUENCE} = ${first}`,
    );
    const earlier = await this.#count(`SELECT COUNT(*) FROM ${this.#staged} WHERE ${SEQUENCE} < ${first}`);
    throw new CsExportError("DUPLICATE_KEY", `a duplicate: ${reason}`, {
      ...(await feed.placeOf(this.stage.offset + earlier)),
      column: names.join(", "),
      value: value ?? undefined,
      hint: "Choose --on-duplicate ignore or replace, or --mode upsert.",
    });
  }

  /** A DELETE resolves its alias in the current database, and fails where there is none. */
  async #useDatabaseOf({ database }: TableName): Promise<void> {
    await this.job.session.run(`USE ${quoteName(database)}`);
  }

  async #count(sql: string): Promise<number> {
    return Number(await this.job.session.value(sql));
  }

  async #run(sql: string): Promise<number> {
    const outcome = await this.job.session.run(sql);
    await checkWarnings(this.job.session, outcome, false, () => ({}));
    return outcome.affectedRows;
  }
}

function equalities(columns: readonly TableColumn[], left: string, right: string): string[] {
  return columns.map(({ name }) => `${left}.${quoteName(name)} = ${right}.${quoteName(name)}`);
}
