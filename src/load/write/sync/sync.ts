import { type Batch, projectBatch } from "../../../check/batch.js";
import { BatchSpool } from "../../../check/batch-spool.js";
import { quoteName } from "../../../schema/sql-text.js";
import { inTransaction, inTurn } from "../../commit/commit.js";
import type { Effect, WriteResult } from "../../commit/context.js";
import { countMatching } from "../../commit/row-match.js";
import { applyChange, type ChangeWays, TWO_STEP_ADVICE, warnOfCost } from "../columnstore/apply-change.js";
import { keyCoverage } from "../merge/join.js";
import { rowsMatching } from "../merge/own-engine-join.js";
import { mergeByRewriting } from "../merge/rewrite.js";
import { fillStages } from "../stage.js";
import { withWorkTables, type WorkTables } from "../work-tables.js";
import type { WriteContext, Writer } from "../writer.js";
import { StagedChanges, stageStaleKeys } from "./changes.js";
import { type Comparison, requireRows, withComparison } from "./comparison.js";

/** The writer for these rows if they only need adding, where one suits them. */
export type ChooseAppend = (rows: BatchSpool) => Writer | undefined;

/** Compares the input with the table while no other loader can write to it, and writes what differs. */
export function syncWriter(method: Writer["method"], chooseAppend?: ChooseAppend, twoSteps?: ChangeWays): Writer {
  return {
    method,
    changes: [],
    async write(context) {
      const spooled = (await context.input.spool("alone"))!;
      return inTurn(context, () =>
        withComparison(context, spooled, context.recorder === undefined, async (comparison) => {
          const appended =
            chooseAppend && onlyAdds(context, comparison) && (await append(context, comparison, chooseAppend));
          return appended || (twoSteps ? replace(context, comparison, twoSteps) : merge(context, comparison));
        }),
      );
    },
  };
}

/** What a sync would do. A table that `isNew` does not exist. */
export async function previewSync(context: WriteContext, isNew: boolean): Promise<Effect> {
  const spooled = (await context.input.spool("alone"))!;
  return withComparison(context, spooled, isNew, async (comparison) => {
    const { added, changed, stale } = comparison;
    if (isNew || context.settings.where === undefined)
      return effectOf(context, comparison, added.size + changed.size, stale.size);
    return withChanges(context, comparison, (_, effect) => Promise.resolve(effect));
  });
}

/** With --where, a key that is new to the part may be in the table all the same, or the row outside the part. */
function onlyAdds({ settings, recorder }: WriteContext, { added, changed, stale }: Comparison): boolean {
  const isWhole = settings.where === undefined || (settings.isCopy === true && !recorder);
  return isWhole && added.size > 0 && changed.size + stale.size === 0;
}

async function append(
  context: WriteContext,
  comparison: Comparison,
  choose: ChooseAppend,
): Promise<WriteResult | undefined> {
  const { added } = comparison;
  const all = context.input.spooled!;
  const rows = added.size === all.rowCount ? all : (await BatchSpool.of(comparison.batchesOf(added)))!;
  try {
    const writer = choose(rows);
    if (!writer) return undefined;
    const own = { ...effectOf(context, comparison, added.size, 0), method: writer.method };
    const input = context.input.withRows(rows);
    const batches = (): ReturnType<WriteContext["batches"]> => input.batches();
    const result = await writer.write({
      ...context,
      input,
      batches,
      expect: (effect) => context.expect({ ...effect, ...own }),
    });
    return "declined" in result ? result : { ...result, ...own };
  } finally {
    if (rows !== all) await rows.close();
  }
}

function merge(given: WriteContext, comparison: Comparison): Promise<WriteResult> {
  return withChanges(given, comparison, async (changes, effect, work) => {
    const { into, target } = given;
    const own = { ...effect, method: "staged" as const };
    const context: WriteContext = { ...given, expect: () => given.expect(own) };
    if (target.engine.hasFastPipe) {
      const all = given.input.spooled!;
      const rows = {
        rowCount: changes.written,
        rows: { size: (all.rows.size * changes.written) / (all.rowCount || 1) },
      };
      warnOfCost(given, rows, "the sync changes or deletes rows", TWO_STEP_ADVICE);
    }
    await changes.prepare(work);
    const applyTo: StagedChanges["applyTo"] = (table, coverage) => changes.applyTo(table, coverage);
    const result = await (target.engine.updatesExactly || changes.stages.length === 0
      ? inTransaction(context, () => applyTo(into, keyCoverage(target.table, target.key)).then(() => own))
      : mergeByRewriting(context, target.merge!, changes.stages, work, {
          deleteOldRows: () => Promise.resolve(0),
          applyTo: (table, coverage) => applyTo(table, coverage).then(() => ({ keysMerged: 0, ...effect })),
        }));
    return "declined" in result ? result : own;
  });
}

/** Adds the new and the changed rows the fast way, and then deletes the old ones. */
async function replace(context: WriteContext, comparison: Comparison, ways: ChangeWays): Promise<WriteResult> {
  const { session, into, target, settings, input } = context;
  const { added, changed, stale, columns } = comparison;
  if (added.size + changed.size === 0) return merge(context, comparison);
  const decline = (why: string): WriteResult => ({ declined: `this sync needs a transaction, as ${why}` });
  if (settings.where !== undefined) return decline("it has --where");
  if (changed.size > 0 && columns.length < target.table.columns.length)
    return decline("the input lacks some of the table's columns");
  async function* keys(): AsyncGenerator<Batch> {
    for await (const batch of rows.replay()) yield projectBatch(batch, target.key);
  }
  const rows = (await BatchSpool.of(input.spooled!.select((row) => added.has(row) || changed.has(row))))!;
  try {
    return await withWorkTables(context, async (work) => {
      const stages = [
        await stageStaleKeys(context, comparison, work),
        ...(await fillStages({ ...context, batches: keys }, work)),
      ];
      const matches = await rowsMatching(context, target.key, stages, work);
      const old = { matches, scope: matches, rows: await countMatching(session, into, matches) };
      if (old.rows !== stale.size + changed.size) return decline("some keys are equal only by their collation");
      const counts = effectOf(context, comparison, rows.rowCount, stale.size);
      return applyChange(context, ways, { rows, old: old.rows > 0 ? old : undefined, counts });
    });
  } finally {
    await rows.close();
  }
}

type Counts = Effect & { deleted: number };

function withChanges<T>(
  context: WriteContext,
  comparison: Comparison,
  use: (changes: StagedChanges, effect: Counts, work: WorkTables) => Promise<T>,
): Promise<T> {
  return withWorkTables(context, async (work) => {
    // A DELETE resolves its alias in the current database, and fails where there is none.
    await context.session.run(`USE ${quoteName(context.into.database)}`);
    const changes = await StagedChanges.stage(context, comparison, work);
    return use(changes, effectOf(context, comparison, changes.written, changes.stale.rows), work);
  });
}

function effectOf(
  context: WriteContext,
  { unchanged, repeatedKeys }: Comparison,
  loaded: number,
  stale: number,
): Counts {
  requireRows(context, loaded + unchanged, stale);
  return { loaded, unchanged, deleted: stale - repeatedKeys, growth: undefined };
}
