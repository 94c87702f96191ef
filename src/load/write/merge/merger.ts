import { CsExportError } from "../../../base/errors.js";
import { quoteName, quoteNames, quoteTable } from "../../../schema/sql-text.js";
import { lacksRequiredColumn, type TableColumn, type TableName } from "../../../schema/table.js";
import { DUPLICATE_HINT } from "../../../server/server-error.js";
import type { Merge } from "../../plan/target.js";
import { columnDefinitions, indexOn, SEQUENCE, type Stage, type WorkTables } from "./stage.js";
import { requireRows, runChecked } from "../../commit/verify.js";
import type { WriteJob } from "../writer.js";

/** Applies one stage to a table by key, with a few set-based statements. In them, `s` is the stage and `t` the table. */
export class Merger {
  readonly #staged: string;
  readonly #sameKey: string;
  #rows: number;

  constructor(
    private readonly job: WriteJob,
    private readonly merge: Merge,
    private readonly stage: Stage,
  ) {
    this.#staged = `${quoteTable(stage.name)} AS s`;
    this.#sameKey = equalities(merge.key).join(" AND ");
    this.#rows = stage.rows;
  }

  /** Leaves one row a key: the last, or the first where duplicates are ignored. */
  async dropRepeatedKeys(work: WorkTables): Promise<void> {
    const { key, action } = this.merge;
    const names = quoteNames(key.map(({ name }) => name));
    const repeated = await work.temporary([...columnDefinitions(key), `${SEQUENCE} BIGINT`, indexOn(key)]);
    const keeper = action === "ignore" || action === "error" ? "MIN" : "MAX";
    const found = await this.#run(
      `INSERT INTO ${quoteTable(repeated)} SELECT ${names}, ${keeper}(${SEQUENCE}) FROM ${this.#staged} GROUP BY ${names} HAVING COUNT(*) > 1`,
    );
    if (found === 0) return;
    const others = `${this.#joinedTo(repeated)} WHERE s.${SEQUENCE} <> t.${SEQUENCE}`;
    if (action === "error") await this.#refuseFirst(others, "an earlier row has this key");
    this.#rows -= await this.#run(`DELETE s FROM ${others}`);
  }

  /** Returns how many of the stage's rows took effect. */
  async applyTo(table: TableName): Promise<number> {
    const joined = this.#joinedTo(table);
    switch (this.merge.action) {
      case "error":
        await this.#refuseFirst(joined, "the table has this key already");
        return this.#insertAll(table);
      case "ignore":
        return this.#insertMissing(table);
      case "replace":
        await this.#run(`DELETE t FROM ${joined}`);
        await this.#insertAll(table);
        return this.stage.rows;
      case "upsert":
        await this.#update(joined);
        await this.#insertMissing(table);
        return this.stage.rows;
      case "update":
        await this.#update(joined);
        return this.#countMatched(joined);
      case "delete": {
        const matched = await this.#countMatched(joined);
        await this.#run(`DELETE t FROM ${joined}`);
        return matched;
      }
    }
  }

  #joinedTo(table: TableName): string {
    return `${quoteTable(table)} AS t JOIN ${this.#staged} ON ${this.#sameKey}`;
  }

  async #update(joined: string): Promise<void> {
    const values = this.stage.columns.filter((column) => !this.merge.key.includes(column));
    if (values.length > 0) await this.#run(`UPDATE ${joined} SET ${equalities(values).join(", ")}`);
  }

  async #insertAll(table: TableName): Promise<number> {
    await requireRows(await this.#insert(table, ""), this.#rows, () => ({}));
    return this.#rows;
  }

  async #insertMissing(table: TableName): Promise<number> {
    const missing = `WHERE NOT EXISTS (SELECT 1 FROM ${quoteTable(table)} AS t WHERE ${this.#sameKey})`;
    // An INSERT that lacks a required column fails even where it has no rows.
    const mayFail = lacksRequiredColumn(this.job.target.table, this.stage.columns);
    if (mayFail && (await this.job.session.value(`SELECT 1 FROM ${this.#staged} ${missing} LIMIT 1`)) === null)
      return 0;
    return this.#insert(table, missing);
  }

  #insert(table: TableName, filter: string): Promise<number> {
    const names = quoteNames(this.stage.columns.filter(({ generated }) => !generated).map(({ name }) => name));
    return this.#run(
      `INSERT INTO ${quoteTable(table)} (${names}) SELECT ${names} FROM ${this.#staged} ${filter} ORDER BY s.${SEQUENCE}`,
    );
  }

  async #countMatched(joined: string): Promise<number> {
    return Number(await this.job.session.value(`SELECT COUNT(DISTINCT s.${SEQUENCE}) FROM ${joined}`));
  }

  async #refuseFirst(rows: string, reason: string): Promise<void> {
    const { session, input } = this.job;
    const first = await session.value(`SELECT MIN(s.${SEQUENCE}) FROM ${rows}`);
    if (first === null) return;
    const names = this.merge.key.map(({ name }) => name);
    const value = await session.value(
      `SELECT CONCAT_WS(', ', ${quoteNames(names)}) FROM ${this.#staged} WHERE ${SEQUENCE} = ${first}`,
    );
    const earlier = await session.value(`SELECT COUNT(*) FROM ${this.#staged} WHERE ${SEQUENCE} < ${first}`);
    throw new CsExportError("DUPLICATE_KEY", `a duplicate: ${reason}`, {
      ...(await input.placeOf(this.stage.offset + Number(earlier))),
      column: names.join(", "),
      value: value ?? undefined,
      hint: DUPLICATE_HINT,
    });
  }

  #run(sql: string): Promise<number> {
    return runChecked(this.job.session, sql);
  }
}

export function equalities(columns: readonly TableColumn[]): string[] {
  return columns.map(({ name }) => `t.${quoteName(name)} = s.${quoteName(name)}`);
}
