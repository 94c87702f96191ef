import { groupBy } from "../../base/group-by.js";
import { hashOf, placeOf, type Receipt, wasApplied } from "../../ledger/receipt.js";
import { type Draft, mayShareRows } from "./group.js";
import { type NameOrder, nameOrderOf } from "./order.js";
import type { KnownArrival } from "./recognize.js";
import { type Arrival, isPartialSync, type LedgerFacts, type RunDoubt, type RunFlags, scopeOf } from "./types.js";

/** Senders' clocks differ, and large files take a while to copy. */
const CLEARLY_OLDER_MS = 60_000;
/** How many of the files before it a new one is compared with. */
const NEIGHBOURS = 50;
/** The parts of one export, which are written in any order and share no key. */
const PART = /part[-_.]?\d[^/]*$/i;

/** A source that is applied before the one in question. */
interface Earlier extends Pick<Arrival, "stamp" | "values"> {
  place: string;
  order: NameOrder;
  /** Where it is of this run. */
  arrival?: Arrival;
}

/** Adds to each delivery what may make its result another than the sender meant. */
export function addDoubts(
  drafts: readonly Draft[],
  ledger: LedgerFacts,
  names: ReadonlyMap<Arrival, NameOrder>,
  flags: RunFlags,
): void {
  const loads = drafts.filter(({ action }) => action === "load");
  const batches = groupBy(ledger.receipts, ({ batch }) => batch);
  const isOtherPart = (mode: string): boolean => mode !== flags.mode && [mode, flags.mode].every(isPartialSync);
  const applied = ledger.receipts.filter(
    (each) => wasApplied(each) && each.mode !== "append" && !isOtherPart(each.mode),
  );
  const earlier = applied
    .slice(loads.length > 0 ? -NEIGHBOURS : Infinity)
    .map(({ stamp, values, file, member }): Earlier => ({
      stamp,
      values,
      place: file + member,
      order: nameOrderOf(file + member),
    }));
  /** For each name and each content, the last delivery of this run that has it. */
  const lastLoad = new Map<string, number>();
  for (const [index, { items }] of loads.entries())
    for (const { arrival } of items) lastLoad.set(placeOf(arrival), index).set(arrival.hash, index);
  const logs = loadedLogs(drafts, names, flags);

  for (const [index, { items, doubts }] of loads.entries()) {
    const isRedone = (nameOrHash: string): boolean => (lastLoad.get(nameOrHash) ?? -1) >= index;
    const first = items.reduce(
      (least, { arrived, original }) => Math.min(least, arrived ?? original?.arrived ?? least),
      Infinity,
    );
    const recent = applied.slice(applied.findLastIndex(({ position }) => position <= first) + 1);
    const [otherContents, otherNames] = [hashOf, placeOf].map((keyOf) =>
      recent.filter((each) => !isRedone(keyOf(each))),
    );
    const laterThan = (
      arrived: number,
      { arrival }: KnownArrival,
      others: readonly Receipt[] = [],
    ): Receipt | undefined =>
      others.findLast(
        (each) => each.arrived > arrived && !isEarlierVersion(each, arrival) && mayShareRows(each, arrival),
      );
    const areAllCopies = items.every(({ original }) => original);
    const isAllOld = items.every(({ status }) => status !== "new");
    const written = items.reduce((last, { arrival }) => Math.max(last, arrival.stamp?.modified ?? Infinity), 0);
    const own = new Set(items.map(({ arrival }) => placeOf(arrival)));

    function orderDoubt(item: KnownArrival): RunDoubt | undefined {
      const { arrival, status, arrived, original } = item;
      const { key, series } = names.get(arrival)!;
      if (status === "reset") return outOfOrder(arrival, "was loaded before the table was last overwritten");
      const log = logs.get(series);
      if (log && key < log.order.key) return outOfOrder(arrival, "has lines older than those of", log.place);
      // With a new file beside it, it is part of a new state of the table.
      const keepsPlace = status !== "loaded" || scopeOf(flags.mode) !== "table" || isAllOld;
      const later = arrived !== undefined && keepsPlace && laterThan(arrived, item, otherContents);
      if (later && !(status === "loaded" && isAllOld)) return outOfOrder(arrival, "first came before", placeOf(later));
      const since = original && areAllCopies && laterThan(original.arrived, item, otherNames);
      if (since) return outOfOrder(arrival, "is the same as a file that was loaded before", placeOf(since));
      if (status !== "new" || arrival.isStream || flags.onceBy === "growth") return undefined;
      const newer = earlier.findLast(
        (other) => (other.arrival || !isRedone(other.place)) && looksOlder(item, { key, series }, other, written),
      );
      return (
        newer && outOfOrder(arrival, "looks older, by its name or its time, than", newer.arrival?.name ?? newer.place)
      );
    }

    const found = [
      flags.isOrdered && firstOf(items, orderDoubt),
      firstOf(items, addedAgain),
      firstOf(items, (item) => changedMidway(item, batches)),
      scopeOf(flags.mode) !== "keys" && firstOf(items, (item) => lacksSibling(item, own, batches, flags)),
      scopeOf(flags.mode) !== "keys" && replacesPending(items, loads.slice(0, index)),
    ];
    doubts.push(...found.filter((doubt) => typeof doubt === "object"));
    for (const { arrival } of flags.isOrdered ? items : [])
      earlier.push({
        stamp: arrival.stamp,
        values: arrival.values,
        place: placeOf(arrival),
        order: names.get(arrival)!,
        arrival,
      });
    earlier.splice(0, earlier.length - NEIGHBOURS);
  }

  for (const { action, items, doubts } of drafts) {
    if (action !== "skip" && action !== "move") continue;
    // In a folder, files that an overwrite has replaced are nothing to remark on.
    const doubt =
      drafts.length === 1 && items[0]!.arrival.wasOverwritten
        ? skippedAfter(items[0]!.arrival, "the table's last overwrite")
        : skipDoubt(items, names.size === 1, applied, ledger, flags);
    if (doubt) doubts.push(doubt);
  }
}

function isEarlierVersion({ file, stamp }: Receipt, arrival: Arrival): boolean {
  return file === arrival.file && stamp?.modified !== arrival.stamp?.modified;
}

function firstOf(
  items: readonly KnownArrival[],
  test: (item: KnownArrival) => RunDoubt | undefined,
): RunDoubt | undefined {
  for (const item of items) {
    const doubt = test(item);
    if (doubt) return doubt;
  }
  return undefined;
}

/** For each log, its newest file of which lines are loaded. */
function loadedLogs(
  drafts: readonly Draft[],
  names: ReadonlyMap<Arrival, NameOrder>,
  { onceBy, isOrdered }: RunFlags,
): Map<string, Earlier> {
  const logs = new Map<string, Earlier>();
  if (onceBy !== "growth" || !isOrdered) return logs;
  for (const { arrival } of drafts.flatMap(({ items }) => items)) {
    const order = names.get(arrival)!;
    const isNewest = order.key > (logs.get(order.series)?.order.key ?? "");
    if (isNewest && arrival.coverage !== "none") logs.set(order.series, { place: arrival.name, order });
  }
  return logs;
}

/** `written` is the time of the last file of its delivery. */
function looksOlder(item: KnownArrival, order: NameOrder, other: Earlier, written: number): boolean {
  const { arrival, predecessor } = item;
  if (!mayShareRows(arrival, other) || other.place.startsWith(arrival.file)) return false;
  if (PART.test(arrival.name) && order.series === other.order.series) return false;
  // A name that has come before is a sender's, and no number in a sequence.
  const isEarlierName = !predecessor && order.series === other.order.series && order.key < other.order.key;
  // The order in which files were named is the user's own, unless it is the shell's.
  if (other.arrival && other.arrival.argument !== arrival.argument)
    return isEarlierName && other.arrival.name < arrival.name;
  return isEarlierName || written < (other.stamp?.modified ?? 0) - CLEARLY_OLDER_MS;
}

function outOfOrder({ name }: Arrival, evidence: string, other?: string): RunDoubt {
  return {
    code: "ORDER_UNCERTAIN",
    file: name,
    reason: `it ${evidence}${other ? ` ${other}` : ""}, so loading it in this order may undo newer rows`,
    hint: "To restore those, load the newer files again in their order, without --once.",
  };
}

function addedAgain({ arrival, status }: KnownArrival): RunDoubt | undefined {
  if (status !== "new" || !arrival.wasOverwritten) return undefined;
  return {
    code: "ORDER_UNCERTAIN",
    file: arrival.name,
    reason: "it was loaded before the table was last overwritten, and is now loaded again from its first row",
    hint: "If the overwrite replaces such files, take them away before it.",
  };
}

function changedMidway(
  { arrival, predecessor }: KnownArrival,
  batches: ReadonlyMap<number, readonly Receipt[]>,
): RunDoubt | undefined {
  if (!predecessor || !wasApplied(predecessor) || hashOf(predecessor) === arrival.hash) return undefined;
  const isUnfinished = ({ file, state }: Receipt): boolean => file === predecessor.file && state !== "loaded";
  if (!(predecessor.member ? batches.get(predecessor.batch)! : [predecessor]).some(isUnfinished)) return undefined;
  return {
    code: "INPUT_REWRITTEN",
    file: arrival.name,
    reason: "a part of an earlier version is in the table, and this version is loaded from its first row",
    hint: "The table may then have those rows twice; `cs-export history` lists them.",
  };
}

/** A whole table may well have fewer files than last time, unless that time failed. */
function lacksSibling(
  { arrival, own, predecessor, status }: KnownArrival,
  present: ReadonlySet<string>,
  batches: ReadonlyMap<number, readonly Receipt[]>,
  { mode }: RunFlags,
): RunDoubt | undefined {
  const before = status === "pending" ? own : predecessor;
  if (!before || (before.state === "loaded" && scopeOf(mode) === "table")) return undefined;
  const isLacking = (other: Receipt): boolean => !present.has(placeOf(other)) && mayShareRows(other, arrival);
  const sibling = batches.get(before.batch)!.find((other) => other !== before && isLacking(other));
  if (!sibling || (status === "pending" && placeOf(before) !== placeOf(arrival))) return undefined;
  return {
    code: "DELIVERY_UNCERTAIN",
    file: arrival.name,
    reason: `it last came with ${placeOf(sibling)}, which is missing now, so the table gets none of that file's rows`,
    hint: "If they belong together, send all the files again.",
  };
}

function replacesPending(items: readonly KnownArrival[], earlierLoads: readonly Draft[]): RunDoubt | undefined {
  const shares = (other: KnownArrival): boolean => items.some(({ arrival }) => mayShareRows(arrival, other.arrival));
  const pending = earlierLoads.flatMap((each) => each.items).find(shares);
  return (
    pending && {
      code: "DELIVERY_UNCERTAIN",
      file: items[0]!.arrival.name,
      reason: `it came after ${pending.arrival.name}, which an earlier run did not get loaded, and replaces that file's rows`,
      hint: "If they belong together, send all the files again.",
    }
  );
}

/** Skipping is in doubt where the table has since got other rows, and the user may have meant to go back. */
function skipDoubt(
  items: readonly KnownArrival[],
  isAlone: boolean,
  applied: readonly Receipt[],
  { contents }: LedgerFacts,
  { mode }: RunFlags,
): RunDoubt | undefined {
  const last = applied.at(-1);
  return firstOf(items, ({ arrival, own }) => {
    if (!own || !last || own.batch >= last.batch) return undefined;
    // In a folder of many days, an old one that was corrected is nothing to remark on.
    const isAllAsked = scopeOf(mode) === "table" || (scopeOf(mode) === "values" && isAlone && mayShareRows(own, last));
    const isReplaced = isAllAsked && !own.move && contents.get(arrival.hash) !== "current";
    const mayBeBack =
      own.move === "due" && last.file !== own.file && (arrival.stamp?.changed ?? 0) > (own.stamp?.changed ?? Infinity);
    return isReplaced || mayBeBack ? skippedAfter(arrival, placeOf(last)) : undefined;
  });
}

export function skippedAfter({ name }: Arrival, later: string): RunDoubt {
  return {
    code: "ORDER_UNCERTAIN",
    file: name,
    reason: `it is skipped, as it was loaded before ${later}, whose rows stay`,
    hint: "To go back to it, load it without --once.",
  };
}
