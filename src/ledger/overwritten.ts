import { hasCode } from "../base/errors.js";
import { groupBy } from "../base/group-by.js";
import { quoteText } from "../schema/sql-text.js";
import type { Session } from "../server/session.js";
import { RECEIPT } from "./format.js";
import { familyOf, type Identity, isWhole, sha256Of } from "./identity.js";
import { inBatches, type Ledger } from "./ledger.js";
import { countsFor } from "./receipt.js";
import { RECEIPT_COLUMNS } from "./receipt-store.js";

/** Of content whose rows an overwrite has removed. */
export interface Overwritten {
  /** In milliseconds since 1970. */
  at: number;
  /** Whether the table's last overwrite was made with --once, and so has its place among the deliveries. */
  byDelivery: boolean;
}

/**
 * For an overwrite, whose own entries may be pending. Receipts stay, so that older files do not undo it; content that
 * has none leaves a tombstone, so that a file which is still in its folder is not taken for new.
 */
export async function forgetRows(session: Session, ledger: Ledger): Promise<void> {
  const contents = groupBy(await ledger.addedWithoutReceipt(session), ({ content }) => content);
  const rest = `'', '{"tombstone":1}', '${RECEIPT}', 0, '', UTC_TIMESTAMP(), ${quoteText(ledger.target.table)}`;
  const rows = [...contents.values()]
    .filter((entries) => entries[0]!.checkpoint ?? isWhole(entries))
    .map(([entry]) => `('${keyOf(entry!)}', 0, ${Date.now()}, 'loaded', ${quoteText(entry!.mode)}, ${rest})`);
  try {
    for (const some of inBatches(rows))
      await session.run(`REPLACE INTO ${ledger.tableSql} (${RECEIPT_COLUMNS}) VALUES ${some.join(", ")}`);
  } catch (error) {
    // An overwrite without --once needs no right to insert here.
    if (!hasCode(error, "ACCESS_DENIED")) throw error;
  }
  await ledger.deleteEntries(session);
}

/** Those of the identities that have a tombstone. */
export async function findOverwritten(
  session: Session,
  ledger: Ledger,
  identities: readonly Identity[],
  mode: string,
): Promise<Map<Identity, Overwritten>> {
  const byKey = groupBy(identities, keyOf);
  const tombstones: Record<"content" | "end_row" | "mode", string>[] = [];
  for (const some of inBatches([...byKey.keys()])) {
    const test = `content IN (${some.map(quoteText).join(", ")})`;
    tombstones.push(
      ...(await session.query<(typeof tombstones)[number]>(
        `SELECT content, end_row, mode FROM ${ledger.ownRows} AND ${test}`,
      )),
    );
  }
  if (tombstones.length === 0) return new Map();
  const isOverwrite = `method <> '${RECEIPT}' AND state <> 'pending' AND mode IN ('overwrite', 'sync')`;
  const byDelivery = (await session.value(`SELECT 1 FROM ${ledger.ownRows} AND ${isOverwrite} LIMIT 1`)) !== null;
  return new Map(
    tombstones
      .filter((tombstone) => countsFor(tombstone.mode, mode))
      .flatMap(({ content, end_row }) =>
        byKey.get(content)!.map((each) => [each, { at: Number(end_row), byDelivery }]),
      ),
  );
}

/** A log goes by its first lines, as its number may be another next time. */
function keyOf({ content, checkpoint }: Pick<Identity, "content"> & { checkpoint?: unknown }): string {
  return `tombstone-${familyOf(sha256Of([checkpoint ? familyOf(content) : content]))}`;
}
