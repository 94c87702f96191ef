import { resolve } from "node:path";
import { groupBy } from "../base/group-by.js";
import { ALIAS, type Entry } from "../ledger/format.js";
import { isWhole } from "../ledger/identity.js";
import type { Ledger } from "../ledger/ledger.js";
import { hashOf, hasReceipt, type Receipt } from "../ledger/receipt.js";
import { ReceiptStore } from "../ledger/receipt-store.js";
import type { Session } from "../server/session.js";
import { schemeOf } from "../store/location.js";
import { nameOrderOf } from "./decide/order.js";
import { type Arrival, goesByArrival, type LedgerFacts, type RunFlags, scopeOf } from "./decide/types.js";

/** Entries without receipts that are read beyond those of the listed files. */
const RECENT_ENTRIES = 100;

export interface LedgerReading extends LedgerFacts {
  /** The entries of the listed files' and the receipts' hashes. */
  entries: ReadonlyMap<string, readonly Entry[]>;
  /** Receipts that are stored as waiting, though their rows have committed. */
  completed: Receipt[];
}

export const NO_LEDGER: LedgerReading = {
  receipts: [],
  contents: new Map(),
  hasLaterAppend: false,
  entries: new Map(),
  completed: [],
};

/** Of a table that is missing, only the receipts count that stand for no rows. */
export async function readLedger(
  session: Session,
  ledger: Ledger,
  listing: readonly Arrival[],
  flags: RunFlags,
  tableExists: boolean,
): Promise<LedgerReading> {
  const store = new ReceiptStore(session, ledger);
  const isOrdered = goesByArrival(flags);
  const files = listing.map(({ file }) => file);
  const listed = isOrdered ? listing.map(({ hash }) => hash) : [];
  const stored = isOrdered ? await store.ordered(files, listed) : await store.ofUnfinished(files);
  for (const receipt of stored) if (receipt.columns !== flags.columns) receipt.values = undefined;
  const open = stored.filter(({ state }) => state !== "loaded");
  if (!tableExists) return { ...NO_LEDGER, receipts: open };

  const found = await ledger.ofContents(session, [...listed, ...open.map(hashOf)]);
  const entries = groupBy(
    found.filter(({ method }) => method !== ALIAS),
    ({ content }) => hashOf({ key: content }),
  );
  const byKey = groupBy([...entries.values()].flat(), ({ content }) => content);
  const completed: Receipt[] = [];
  for (const receipt of open) {
    const own = (isOrdered ? byKey.get(receipt.key) : entries.get(hashOf(receipt))) ?? [];
    if (isWhole(own)) completed.push(Object.assign(receipt, { state: "loaded" }));
    else receipt.isPartlyLoaded = own.length > 0;
  }
  if (!isOrdered) return { ...NO_LEDGER, receipts: stored, completed };

  const contents = new Map<string, "current" | "earlier">();
  for (const [key, own] of byKey) {
    const isCurrent =
      contents.get(hashOf({ key })) === "current" || isWhole(own.filter(({ state }) => state === "done"));
    contents.set(hashOf({ key }), isCurrent ? "current" : "earlier");
  }
  const keys = new Set(stored.map(({ key }) => key));
  const older = new Map([...byKey].filter(([key]) => !hasReceipt(key) && !keys.has(key)));
  if (older.size > 0 || stored.length === 0) {
    for (const entry of await ledger.lastWithoutReceipt(session, listing.length + RECENT_ENTRIES))
      if (!byKey.has(entry.content)) older.set(entry.content, [{ ...entry, from: 0 }]);
  }
  const hasLaterAppend = scopeOf(flags.mode) !== "keys" && (await ledger.wasLastAppendedTo(session));
  return { receipts: [...asReceipts([...older.values()]), ...stored], contents, hasLaterAppend, entries, completed };
}

/** What entries alone tell: their names as they were typed, and their order to the second. They precede all receipts. */
function asReceipts(contents: readonly (readonly Entry[])[]): Receipt[] {
  const ends = contents
    .map((entries) => {
      const last = entries.reduce((a, b) => (b.recordedAt! >= a.recordedAt! ? b : a));
      return { ...last, isWhole: isWhole(entries), order: nameOrderOf(last.source).key };
    })
    .filter(({ checkpoint }) => !checkpoint)
    .sort((a, b) => a.recordedAt! - b.recordedAt! || (a.order < b.order ? -1 : 1));
  const batches = new Map<string, number>();
  return ends.map(({ content, source, mode, owner, recordedAt, isWhole }, index): Receipt => {
    const position = index - ends.length;
    if (!batches.has(owner)) batches.set(owner, position);
    return {
      ...{ key: content, file: schemeOf(source) ? source : resolve(source), member: "", mode, recordedAt },
      ...{ position, arrived: position, batch: batches.get(owner)! },
      state: isWhole ? "loaded" : "waiting",
      isPartlyLoaded: !isWhole,
    };
  });
}
