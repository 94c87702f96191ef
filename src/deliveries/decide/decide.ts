import { groupBy } from "../../base/group-by.js";
import { hashOf, placeOf, type Receipt, receiptKey, wasApplied } from "../../ledger/receipt.js";
import { addDoubts, skippedAfter } from "./doubts.js";
import { type Draft, draft, groupIntoDeliveries } from "./group.js";
import { inOrderOfArrival, nameOrders } from "./order.js";
import { recognize, type KnownArrival } from "./recognize.js";
import {
  type Arrival,
  type Delivery,
  goesByArrival,
  type LedgerFacts,
  type RunDecision,
  type RunFlags,
  scopeOf,
} from "./types.js";

/**
 * Decides a run, so that the table is what applying each delivery once, in the order of arrival, gives. Where the
 * listing and the ledger leave that open, the delivery carries a doubt.
 */
export function decideRun(listing: readonly Arrival[], ledger: LedgerFacts, flags: RunFlags): RunDecision {
  const names = nameOrders(flags.isOrdered ? listing : [], flags);
  const ordered = flags.isOrdered ? inOrderOfArrival(names, flags) : listing;
  const drafts = goesByArrival(flags)
    ? groupIntoDeliveries(recognize(ordered, ledger, flags), ledger, flags)
    : byContent(ordered, ledger, flags);
  holdBack(drafts, flags);
  const repeats = goesByArrival(flags) ? skipRepeats(drafts, ledger, flags) : new Set<Draft>();
  addDoubts(drafts, ledger, names, flags);
  if (flags.strict) refuseDoubtful(drafts);
  return goesByArrival(flags)
    ? withReceipts(drafts, repeats, ledger, flags)
    : withAppendReceipts(drafts, ledger, flags);
}

function byContent(listing: readonly Arrival[], { receipts }: LedgerFacts, flags: RunFlags): Draft[] {
  const byPlace = new Map(receipts.map((receipt) => [placeOf(receipt), receipt]));
  const files = new Set(listing.map(({ file }) => file));
  const byFirstRow = new Map(
    receipts.flatMap((each) => (each.firstRow && !files.has(each.file) ? [[each.firstRow, each]] : [])),
  );
  return listing.map((arrival) => {
    const predecessor = byPlace.get(placeOf(arrival)) ?? byFirstRow.get(arrival.firstRow ?? "");
    if (arrival.coverage === "all")
      return draft(flags.movesLoaded ? "move" : "skip", "it was loaded before", [{ arrival, status: "loaded" }]);
    const reason = arrival.coverage === "some" ? "the table has a part of it" : "it is new";
    return draft("load", reason, [{ arrival, status: "new", predecessor }]);
  });
}

/** A file that may still be being written holds back its delivery, and all that must come after it. */
function holdBack(drafts: readonly Draft[], { isOrdered }: RunFlags): void {
  let awaited: KnownArrival | undefined;
  for (const each of drafts.filter(({ action }) => action === "load")) {
    const recent = each.items.find(({ arrival }) => arrival.isTooRecent);
    const cause = recent ?? awaited;
    if (!cause) continue;
    const subject = each.items.length === 1 && recent ? "it" : cause.arrival.name;
    Object.assign(each, { action: "hold", reason: `${subject} is younger than --min-age` });
    if (isOrdered) awaited ??= recent;
  }
}

/** With the other members of its file. */
function refuseDoubtful(drafts: readonly Draft[]): void {
  const fileOf = ({ items }: Draft): string => items[0]!.arrival.file;
  const byFile = new Map(drafts.flatMap((each) => (each.doubts.length > 0 ? [[fileOf(each), each.doubts]] : [])));
  for (const each of drafts) {
    const doubts = each.doubts.length > 0 || each.action !== "load" ? each.doubts : (byFile.get(fileOf(each)) ?? []);
    if (doubts[0]) Object.assign(each, { action: "refuse", reason: doubts[0].reason, doubts });
  }
}

/** Applying the table's last deliveries again, in their order, would change nothing. Returns those that are so skipped. */
function skipRepeats(drafts: readonly Draft[], ledger: LedgerFacts, flags: RunFlags): Set<Draft> {
  const signatureOf = (mode: string, sources: readonly (Receipt | Arrival)[]): string => {
    const hashes = sources.map(
      (each) => ("key" in each ? hashOf(each) : each.hash) + (flags.onceBy === "path" ? placeOf(each) : ""),
    );
    return `${mode} ${[...new Set(hashes)].sort().join()}`;
  };
  const loads = drafts.filter(({ action }) => action === "load");
  const isInTable = ({ arrival }: KnownArrival): boolean => ledger.contents.get(arrival.hash) === "current";
  const firstOther = loads.findIndex(({ items }) => !items.every(isInTable));
  if ((loads.length === 0 || firstOther === 0) && !loads.some(wasLoadedWithoutReceipt)) return new Set();
  const applied = ledger.receipts.filter(wasApplied);
  const past = Array.from(
    groupBy(applied, (each) => (scopeOf(each.mode) === "keys" ? each : each.batch)).values(),
    (group) => (group.every(({ state }) => state === "loaded") ? signatureOf(group[0]!.mode, group) : "unfinished"),
  );
  const mayRepeat =
    ledger.hasLaterAppend && scopeOf(flags.mode) !== "keys" ? 0 : firstOther < 0 ? Infinity : firstOther;
  const next = loads.slice(0, Math.min(mayRepeat, past.length)).map(({ items }) => {
    const arrivals = items.map(({ arrival }) => arrival);
    return signatureOf(flags.mode, arrivals);
  });
  let count = next.length;
  while (!next.slice(0, count).every((signature, index) => signature === past[past.length - count + index])) count--;

  const action = flags.movesLoaded ? "move" : "skip";
  const repeats = new Set(loads.slice(0, count));
  for (const each of repeats) Object.assign(each, { action, reason: "it repeats what was loaded last", doubts: [] });
  // A file that was loaded without a receipt cannot be told from a copy of it.
  for (const each of loads.slice(count)) {
    if (!wasLoadedWithoutReceipt(each)) continue;
    const doubts = [skippedAfter(each.items[0]!.arrival, placeOf(applied.at(-1)!))];
    Object.assign(each, { action, reason: "it was loaded before", doubts });
  }
  return repeats;
}

function wasLoadedWithoutReceipt({ items }: Draft): boolean {
  return items.every(({ original }) => original?.recordedAt !== undefined);
}

function withReceipts(
  drafts: readonly Draft[],
  repeats: ReadonlySet<Draft>,
  { receipts }: LedgerFacts,
  flags: RunFlags,
): RunDecision {
  const { mode, columns, onceBy, movesLoaded, run } = flags;
  const isSingle = scopeOf(mode) === "keys";
  const first = Math.max(0, receipts.at(-1)?.position ?? 0) + 1;
  const written: Receipt[] = [];
  const retried = new Set<Receipt | undefined>();
  /** Copies of one content in a delivery, or next to each other, share a key and so load once. */
  const keys = new Map<string, string>();

  const deliveries = drafts.map((each): Delivery => {
    const { items, ...decided } = each;
    const isRepeat = repeats.has(each) && decided.action !== "refuse";
    if (onceBy === undefined || (decided.action !== "load" && !isRepeat))
      return { ...decided, parts: items.map(({ arrival, own }) => ({ arrival, receipt: own })) };
    const batch = isSingle ? first : first + written.length;
    if (!isSingle || isRepeat || !keys.has(items[0]!.arrival.hash)) keys.clear();
    const isOld = items.every(({ status, arrived }) => status !== "loaded" && arrived !== undefined);
    const parts = items.map(({ arrival, status, own, predecessor, arrived }) => {
      const { file, member, stamp, hash, values } = arrival;
      const position = first + written.length;
      const resumed = status === "pending" ? own : undefined;
      const key = resumed?.key ?? keys.get(hash) ?? receiptKey(hash, run, written.length);
      if (onceBy !== "path" && !isRepeat && !resumed) keys.set(hash, key);
      retried.add(resumed);
      const receipt: Receipt = {
        ...{ key, file, member, stamp, mode, position, batch, values, columns },
        arrived: isOld ? arrived! : position,
        state: isRepeat ? "loaded" : (resumed?.state ?? "waiting"),
        move: movesLoaded ? "due" : undefined,
        reading: isRepeat ? undefined : (resumed ?? predecessor)?.reading,
      };
      written.push(receipt);
      return { arrival, receipt };
    });
    return { ...decided, parts };
  });

  const places = new Set(written.map(placeOf));
  const isReplaced = (receipt: Receipt): boolean =>
    receipt.recordedAt === undefined &&
    (retried.has(receipt) || (!wasApplied(receipt) && receipt.mode === mode && places.has(placeOf(receipt))));
  return { deliveries, written, replaced: receipts.filter(isReplaced) };
}

/** An append needs a receipt only while a file may be in the table in part, or has failed. */
function withAppendReceipts(
  drafts: readonly Draft[],
  { receipts }: LedgerFacts,
  { onceBy, transaction }: RunFlags,
): RunDecision {
  const written: Receipt[] = [];
  const keepsReceipts = onceBy !== undefined && onceBy !== "growth";
  const deliveries = drafts.map(({ items, ...decided }): Delivery => {
    const { arrival, predecessor } = items[0]!;
    const { reading } = predecessor ?? {};
    const isInParts = transaction === "chunk" || (transaction === "file" && arrival.member !== "");
    if (!keepsReceipts || decided.action !== "load" || arrival.isStream || !(isInParts || predecessor))
      return { ...decided, parts: [{ arrival }] };
    written.push({ ...appendReceipt(arrival), reading });
    return { ...decided, parts: [{ arrival, receipt: written.at(-1) }] };
  });
  const open = new Set(drafts.flatMap(({ items: [item] }) => (item!.status === "loaded" ? [] : item!.arrival.file)));
  const listed = new Set(drafts.map(({ items: [item] }) => item!.arrival.file));
  const renamed = new Set(
    drafts.flatMap(({ action, items: [item] }) => (action === "load" ? (item!.predecessor?.file ?? []) : [])),
  );
  const isOver = ({ file }: Receipt): boolean => (listed.has(file) ? !open.has(file) : renamed.has(file));
  return { deliveries, written, replaced: receipts.filter(isOver) };
}

export function appendReceipt({ file, member, hash }: Arrival): Receipt {
  return { key: hash, file, member, mode: "append", position: 0, arrived: 0, batch: 0, state: "waiting" };
}
