import { asCsExportError, CsExportError, hasCode, throwIfAborted } from "../../base/errors.js";
import { countRows } from "../../server/catalogue.js";
import { waitForTableLock } from "../../server/columnstore-lock.js";
import { requireDefinition } from "../../server/definition-guard.js";
import { type Effect, LostWrite } from "../write/writer.js";
import { type CommitContext, lockWaitIn, UNKNOWN_HINT } from "./context.js";
import { transact } from "./transaction.js";

/** For a write whose rows may be final at once. `appendsAll`: the table must gain exactly the input's good rows. */
export function writeWithoutRollback(
  context: CommitContext,
  write: () => Promise<Effect>,
  appendsAll: boolean,
): Promise<Effect> {
  return withIntent(context, appendsAll, async (rowsBefore) => {
    const effect = appendsAll
      ? await countedAppend(context, write, rowsBefore)
      : await write().catch((error) => fail(context, error, undefined));
    // No transaction has held the definition between the write's statements.
    await context.session
      .toEnd(() => requireSameDefinition(context))
      .catch((error) => {
        if (hasCode(error, "TABLE_CHANGED")) fail(context, error, effect.growth);
      });
    return effect;
  });
}

/** A view may hide the rows that it takes, so its row count proves nothing. Its tables may or may not roll back. */
export function writeThroughView(
  context: CommitContext,
  work: () => Promise<Effect>,
  appendsAll: boolean,
): Promise<Effect> {
  return withIntent(context, appendsAll, (_, confirm) => {
    let isUndone = false;
    return transact(context, work, {
      aroundCommit: (commit) => confirm().then(commit),
      onUndone: () => (isUndone = true),
    }).catch((error) => fail(context, error, isUndone ? 0 : undefined));
  });
}

/** Stores the rejects and the ledger's pending entries, and then writes. */
async function withIntent(
  context: CommitContext,
  appendsAll: boolean,
  write: (rowsBefore: number, confirm: () => Promise<void>) => Promise<Effect>,
): Promise<Effect> {
  const { session, into, input, recorder, settings } = context;
  await requireSameDefinition(context);
  const rowsBefore = await countRows(session, into);
  const rowsAfter = appendsAll ? rowsBefore + input.stats.good : undefined;
  let effect!: Effect;
  const run = async (confirm = (): Promise<void> => Promise.resolve()): Promise<void> => {
    throwIfAborted(settings.signal);
    effect = await write(rowsBefore, confirm);
  };
  await (recorder ? recorder.aroundWrite({ rowsBefore, rowsAfter }, run) : run());
  return effect;
}

async function requireSameDefinition({ session, target, into, recorder }: CommitContext): Promise<void> {
  if (recorder) await requireDefinition(session, target.table, into, recorder.method === "cpimport");
}

/** Only the table's row count can tell what such a write has left. */
async function countedAppend(
  context: CommitContext,
  write: () => Promise<Effect>,
  rowsBefore: number,
): Promise<Effect> {
  const { session, into, input } = context;
  const grownBy = async (): Promise<number> => (await session.toEnd(() => countRows(session, into))) - rowsBefore;
  try {
    await write();
  } catch (error) {
    const isLost = error instanceof LostWrite;
    if (isLost) await waitForTableLock(session, into, lockWaitIn(context)).catch(() => {});
    const grown = await grownBy().catch(() => undefined);
    // It may not even have taken the lock yet.
    if (isLost && grown === 0) fail(context, error, undefined);
    const cameTooLate = hasCode(error, "ABORTED") && grown === input.stats.good;
    if (!cameTooLate) fail(context, error, grown);
  }
  const { good } = input.stats;
  const grown = await grownBy().catch((error) => fail(context, error, undefined));
  // More rows than ours are another program's.
  if (grown >= good) return { loaded: good, growth: good };
  fail(
    context,
    new CsExportError("ROW_COUNT_MISMATCH", `the server reported ${good} rows, and stored ${grown}`),
    grown,
  );
}

/** A failure is plain where nothing can have become visible; any other leaves the outcome in doubt. */
function fail({ recorder }: CommitContext, failure: unknown, grown: number | undefined): never {
  if (!recorder || grown === 0 || hasCode(failure, "COMMIT_UNKNOWN")) throw failure;
  const error = asCsExportError(failure);
  const left = grown === undefined ? "what it left is unknown" : `the table has gained ${grown} rows`;
  throw new CsExportError("COMMIT_UNKNOWN", `${error.reason}; this write cannot be rolled back, and ${left}`, {
    ...error.place,
    hint: UNKNOWN_HINT,
    cause: error,
  });
}
