import { CsExportError, hasCode } from "../../../base/errors.js";
import { sentFields } from "../../../check/batch.js";
import { BatchSpool } from "../../../check/batch-spool.js";
import type { RowSet } from "../../../compare/row-set.js";
import { lacksRequiredColumn, type TableColumn } from "../../../schema/table.js";
import { DUPLICATE_HINT } from "../../../server/server-error.js";
import { inTurn } from "../../commit/commit.js";
import type { Declined, Effect, WriteResult } from "../../commit/context.js";
import type { Merge } from "../../plan/target.js";
import { mergeWriter } from "../merge/merge.js";
import type { WorkTables } from "../work-tables.js";
import type { WriteContext } from "../writer.js";
import { applyChange, type ChangeWays, SMALL_WRITE_BYTES, type TableChange, warnOfCost } from "./apply-change.js";
import { type KeyComparison, KeyStage } from "./key-stage.js";
import { lacksMostRows } from "./sample.js";

/** A transaction stages so many sooner than a cpimport starts. */
const FEW_KEYS = 100_000;
const KEYS_MERGE = "some keys are equal only by their collation";

/** A look for the rows that --overwrite-by replaces. */
export type FindOld = () => Promise<TableChange["old"]>;

/** A merge by key. What it cannot do exactly, it leaves to the merge that copies rows out. */
export class KeyedChange {
  /** The columns that the rows have, where all the files have the same. */
  readonly #given: TableColumn[] | undefined;
  readonly #isWholeRow: boolean;
  readonly #updates: boolean;

  constructor(
    private readonly context: WriteContext,
    private readonly ways: ChangeWays,
    private readonly merge: Merge,
    private readonly rows: BatchSpool,
  ) {
    const [first = [], ...others] = rows.mappings.map((mapping) => sentFields(mapping).map(({ column }) => column));
    const areAlike = others.every(
      (each) => each.length === first.length && each.every((column, at) => column === first[at]),
    );
    this.#given = areAlike ? first : undefined;
    this.#isWholeRow = this.#given?.length === context.target.table.columns.length;
    this.#updates = merge.action === "upsert" || merge.action === "update";
  }

  async write(work: WorkTables, findOld: FindOld): Promise<WriteResult> {
    const { context, ways, rows } = this;
    const { action, key } = this.merge;
    if (this.#updates && !this.#given) return this.#decline("the files have different columns");
    const values = this.#compares ? this.#given!.filter((column) => !key.includes(column)) : [];
    // Staging the values takes several times as long as the keys, and is in vain for rows that prove to be new.
    const keysFirst =
      values.length > 0 && rows.rows.size > SMALL_WRITE_BYTES && (await lacksMostRows(context, rows, values));
    const fill = (isWanted: (row: number) => boolean, columns = keysFirst ? [] : values): Promise<KeyStage> =>
      KeyStage.fill(context, work, ways.forStage, { rows, isWanted, compared: columns });

    let stage = await fill(() => true);
    const repeats = await unlessRefused(async () =>
      (await stage.hasEmptyKey())
        ? "a key is the empty string"
        : stage.findRepeats(action === "ignore" || action === "error" ? "MIN" : "MAX"),
    );
    if (typeof repeats === "string") return this.#decline(repeats);
    const { losers } = repeats;
    if (action === "error") await this.#refuseFirst(stage, losers, "an earlier row has this key");
    if (repeats.mergesKeys) return this.#decline(KEYS_MERGE);
    if (losers.size > 0) stage = await fill((row) => !losers.has(row));

    return inTurn(context, async () => {
      if (await findOld()) return this.#decline("rows are replaced both by their key and by their values");
      const found = await unlessRefused(async () => {
        const byKey = await stage.compare();
        if (!keysFirst || byKey.matched.size === 0) return byKey;
        // Two steps replace a row in less time than it takes to compare.
        if (ways.inTwoSteps && this.#isWholeRow) return { ...byKey, changed: byKey.matched };
        return (await fill((row) => byKey.matched.has(row), values)).compare();
      });
      if (typeof found === "string") return this.#decline(found);
      if (action === "error") await this.#refuseFirst(stage, found.matched, "the table has this key already");
      if (found.mergesKeys) return this.#decline(KEYS_MERGE);
      if (this.#updates && found.changed.size > 0 && found.tableRows > found.matched.size)
        return this.#decline("the table has several rows for a key");
      return this.#apply(stage, losers, found, work);
    });
  }

  /** Whether a row that equals the table's may be left alone. A replaced row would lose the values that the input lacks. */
  get #compares(): boolean {
    return this.#updates || (this.merge.action === "replace" && this.#isWholeRow);
  }

  async #apply(
    stage: KeyStage,
    losers: RowSet,
    { tableRows, matched, changed }: KeyComparison,
    work: WorkTables,
  ): Promise<WriteResult> {
    const { context, ways, rows: all } = this;
    const { action } = this.merge;
    const removesAll = action === "delete" || (action === "replace" && (!this.#compares || tableRows > matched.size));
    const removed = removesAll ? tableRows : changed.size;
    const adds = action !== "update" && action !== "delete";
    const newKeys = adds ? all.rowCount - losers.size - matched.size : 0;
    const rewrites = action === "delete" ? undefined : removesAll ? matched : changed;
    const isWritten = (row: number): boolean =>
      matched.has(row) ? (rewrites?.has(row) ?? false) : adds && !losers.has(row);
    const counts = {
      loaded: action === "ignore" ? newKeys : adds ? all.rowCount : matched.size,
      deleted: action === "delete" ? removed : 0,
    };
    const isAll = newKeys + (rewrites?.size ?? 0) === all.rowCount;
    const rows = isAll ? all : (await BatchSpool.of(all.select(isWritten)))!;
    try {
      const keepsValues = this.#updates && !this.#isWholeRow && removed > 0;
      if (keepsValues || (this.#updates && newKeys > 0 && lacksRequiredColumn(context.target.table, this.#given!)))
        return await this.#rewrite(rows, counts);
      // The engine misjudges a comparison of values in a DELETE, so the changed keys get a table of their own.
      const fast = changed.size > FEW_KEYS || !context.loadsData ? ways.forStage : undefined;
      const isSome = removed > 0 && removed < tableRows;
      const { match } = isSome
        ? await KeyStage.fill(context, work, fast, { rows: all, isWanted: (row) => changed.has(row), compared: [] })
        : stage;
      const old = removed > 0 ? { matches: [match], scope: [stage.match], rows: removed } : undefined;
      return await applyChange(context, ways, { rows, old, counts });
    } finally {
      if (!isAll) await rows.close();
    }
  }

  /** The changed rows keep the values that the input lacks, so they are copied out and back. */
  async #rewrite(rows: BatchSpool, counts: TableChange["counts"]): Promise<WriteResult> {
    const why = "the input lacks some of the table's columns";
    if (this.ways.inTwoSteps) return this.#decline(why);
    warnOfCost(this.context, rows, why);
    const writer = mergeWriter(this.merge);
    const complete = (effect: Effect): Effect => ({ ...effect, ...counts, method: writer.method });
    const result = await writer.write({
      ...this.context,
      recorder: this.context.recorder?.by(writer.method),
      batches: () => rows.replay(),
      expect: (effect) => this.context.expect(complete(effect)),
    });
    return "declined" in result ? result : complete(result);
  }

  #decline(why: string): Declined {
    if (!this.ways.inTwoSteps) warnOfCost(this.context, this.rows, why);
    return { declined: `this merge needs a transaction, as ${why}`, needsLastRoute: true };
  }

  async #refuseFirst(stage: KeyStage, duplicates: RowSet, reason: string): Promise<void> {
    if (duplicates.size === 0) return;
    let row = 0;
    while (!duplicates.has(row)) row++;
    throw new CsExportError("DUPLICATE_KEY", `a duplicate: ${reason}`, {
      ...(await this.context.input.placeOf(row)),
      column: this.merge.key.map(({ name }) => name).join(", "),
      value: await stage.keyOf(row),
      hint: DUPLICATE_HINT,
    });
  }
}

/** The engine may lack the memory for a join, or refuse a type in one. Then the result is its reason. */
async function unlessRefused<T>(query: () => Promise<T>): Promise<T | string> {
  return query().catch((error) => {
    if (hasCode(error, "SERVER_ERROR")) return `the engine cannot compare the rows (${error.reason})`;
    throw error;
  });
}
