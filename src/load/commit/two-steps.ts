import { asCsExportError, CsExportError, hasCode, throwIfAborted } from "../../base/errors.js";
import { inform } from "../../base/task.js";
import { Ledger } from "../../ledger/ledger.js";
import { forgetRows } from "../../ledger/overwritten.js";
import { displayTable, quoteTable } from "../../schema/sql-text.js";
import type { TableName } from "../../schema/table.js";
import { countRows, isReadable } from "../../server/catalogue.js";
import { requireDefinition } from "../../server/definition-guard.js";
import { writerLock } from "../../server/lock-name.js";
import { type LockWait, withLock } from "../../server/locks.js";
import type { Session } from "../../server/session.js";
import { lockWaitOf } from "../options.js";
import { completeAdding, wereRowsAdded } from "./adding.js";
import type { PublicContext } from "./context.js";
import { Journal, type JournalEntry, type TwoStepWrite } from "./journal.js";

/**
 * Call it in the writer's turn. `firstStep` must fail with COMMIT_UNKNOWN unless it surely changed nothing. The second
 * step is taken by the same code that a later run would finish with.
 */
export async function writeInTwoSteps(
  { session, target, into, recorder, settings, input }: PublicContext,
  prepare: (journal: Journal) => Promise<TwoStepWrite>,
  firstStep: (journal: Journal) => Promise<void>,
): Promise<void> {
  const journal = new Journal(session, into);
  await journal.create();
  try {
    const write = await prepare(journal);
    await requireDefinition(session, target.table, into, true);
    await journal.begin(write);
    // With no count to expect, the ledger leaves these entries to the journal.
    await recorder.aroundWrite({ rowsBefore: await countRows(session, into), rowsAfter: undefined }, async () => {
      throwIfAborted(settings.signal);
      await firstStep(journal);
      settings.onProgress?.({ phase: "committing", rows: input.stats.good });
      const entry: JournalEntry = { owner: session.owner.token, state: "half", write, ageSeconds: 0 };
      await session
        .toEnd(() => journal.mark("half").then(() => end(session, journal, entry, true, lockWaitOf(settings))))
        .catch((error) => Promise.reject(unfinished(error)));
    });
  } catch (error) {
    if (hasCode(error, "COMMIT_UNKNOWN")) throw error;
    await session.toEnd(() => journal.clear().then(() => journal.drop())).catch(() => {});
    throw error;
  }
  await session.toEnd(() => journal.drop()).catch(() => {});
}

export function unfinished(failure: unknown): CsExportError {
  const error = asCsExportError(failure);
  return new CsExportError("COMMIT_UNKNOWN", `${error.reason}; the write may be half done, and no row is lost`, {
    hint: error.code === "LEDGER" ? error.hint : "The next load into this table finishes it.",
    cause: error,
  });
}

/**
 * Finishes or undoes the write of two steps that a killed run has left, if there is one, and brings the ledger up to date.
 * Call it outside a transaction, before the table or its ledger is relied on. Returns whether there was one.
 */
export async function finishInterruptedWrite(session: Session, table: TableName, wait: LockWait): Promise<boolean> {
  const journal = new Journal(session, table);
  if (!(await journal.exists())) return false;
  await withLock(session, writerLock(table), `another load into ${table.table}`, wait, async () => {
    if (!(await journal.exists())) return;
    const entry = await journal.read();
    if (entry) {
      const tookEffect = await tookFirstStep(session, journal, entry, wait);
      await end(session, journal, entry, tookEffect, wait);
      inform(
        wait.task,
        `an interrupted load into ${displayTable(table)} ${tookEffect ? "is now finished" : "left no rows"}`,
      );
    }
    await journal.drop();
  });
  return true;
}

async function tookFirstStep(
  session: Session,
  journal: Journal,
  entry: JournalEntry,
  wait: LockWait,
): Promise<boolean> {
  const { write, state } = entry;
  if (state === "done" || state === "void") return state === "done";
  const hasTarget = await isReadable(session, journal.target);
  if (write.kind === "add") return hasTarget && wereRowsAdded(session, journal, entry, write, wait);
  const old = journal.companion("old");
  if (state === "half" || !(await isReadable(session, old))) return state === "half";
  // The old rows go only once the new ones can be read.
  if (hasTarget) await countRows(session, journal.target);
  else await session.run(`RENAME TABLE ${quoteTable(old)} TO ${quoteTable(journal.target)}`);
  return hasTarget;
}

/** The second step, the ledger's entries and the journal's end, in one transaction. */
async function end(
  session: Session,
  journal: Journal,
  { owner, write, state }: JournalEntry,
  tookEffect: boolean,
  wait: LockWait,
): Promise<void> {
  const ledger = await Ledger.find(session, journal.target, wait);
  await session.run("START TRANSACTION");
  try {
    if (!tookEffect) await ledger?.withdraw(session, owner);
    else {
      if (write.kind === "add" && state !== "done") await completeAdding(session, journal, write, wait);
      if (write.undoes === "all" && ledger) await forgetRows(session, ledger);
      if (write.undoes === "some") await ledger?.supersede(session);
      await ledger?.confirm(session, owner);
    }
    await journal.clear();
    await session.run("COMMIT");
  } catch (error) {
    await session.attempt("ROLLBACK");
    throw error;
  }
}
