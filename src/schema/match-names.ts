import { digestOf, type NameRecord } from "./name-record.js";
import {
  conventionalName,
  conventionalNames,
  foldName,
  losesLetters,
  survivesConversion,
  withSuffix,
} from "./name-convention.js";

/** A column, or anything else that a source name may mean. */
export interface Named {
  name: string;
  record?: NameRecord;
}

export interface NameMatch {
  /** For each name, the index of its candidate. */
  matches: (number | undefined)[];
  /** The indexes of the names that only their order, or what conversion left of them, has paired. */
  doubtful: number[];
}

type Keys = readonly (string | undefined)[];

/** For each of `names`, its index among other source names, or among names that have no record. */
export function matchNames(names: readonly string[], candidates: readonly string[]): (number | undefined)[] {
  return pairNames(
    names,
    candidates.map((name) => ({ name })),
  ).matches;
}

/**
 * A candidate with a record answers to that source name and to its own name. One without also answers to whatever
 * converts to its name. Exact matches come first, then those that ignore case.
 */
export function pairNames(names: readonly string[], candidates: readonly Named[]): NameMatch {
  const matches = new Array<number | undefined>(names.length).fill(undefined);
  const used = new Set<number>();
  const pair = (ours: Keys, theirs: Keys): number[] => {
    const free = new Map<string | undefined, number[]>();
    theirs.forEach(
      (key, index) => key === undefined || used.has(index) || free.get(key)?.push(index) || free.set(key, [index]),
    );
    return [...ours.keys()].filter((index) => {
      const match = matches[index] === undefined ? free.get(ours[index])?.shift() : undefined;
      return match !== undefined && used.add((matches[index] = match));
    });
  };
  const ownNames = candidates.map(({ name }) => name);
  const sourceNames = candidates.map(({ name, record }) => (record ? record.name : name));
  const digests = candidates.map(({ record }) => record?.digest);
  if (digests.some(Boolean)) pairByDigest(names, candidates, pair);
  pair(names, sourceNames);
  if (used.size === names.length) return { matches, doubtful: [] };
  pair(names, ownNames);
  pair(lower(names), lower(sourceNames));
  pair(lower(names), lower(ownNames));

  const folded = names.map(foldName);
  const converted = lower(conventionalNames(names));
  const unrecorded = candidates.map(({ name, record }) => (record ? undefined : name));
  const reconverted = lower(each(unrecorded, (name) => (/[a-z\d]/i.test(name) ? conventionalName(name) : undefined)));
  // A name that was kept as it is.
  pair(
    folded,
    each(unrecorded, (name) => (survivesConversion(name) ? undefined : foldName(name))),
  );
  const loose = [
    ...pair(
      folded,
      candidates.map(({ record }) => record?.name && foldName(record.name)),
    ),
    ...pair(converted, lower(unrecorded)),
    // `Price €` and `Price $` convert alike: of two names that are both converted, one must lose nothing by it.
    ...pair(
      converted.map((key, index) => (survivesConversion(names[index]!) ? key : undefined)),
      reconverted,
    ),
    ...pair(
      converted,
      reconverted.map((key, index) => (survivesConversion(ownNames[index]!) ? key : undefined)),
    ),
  ].sort((a, b) => a - b);
  const leftOver = new Set(lower(unrecorded).filter((_, index) => !used.has(index)));
  const namesByBase = new Map<string, Set<string>>();
  const baseOf = (index: number): string => conventionalName(names[index]!, index + 1).toLowerCase();
  for (const index of loose)
    namesByBase.set(baseOf(index), (namesByBase.get(baseOf(index)) ?? new Set<string>()).add(names[index]!));
  const doubtful = loose.filter((index) => {
    const name = names[index]!;
    if (foldName(sourceNames[matches[index]!] ?? "") === folded[index] && !survivesConversion(name)) return false;
    const hasRival = !survivesConversion(name) && name.trim() !== "" && leftOver.has(withSuffix(baseOf(index), 2));
    return losesLetters(name) || hasRival || namesByBase.get(baseOf(index))!.size > 1;
  });
  return { matches, doubtful };
}

/** Of two columns with one source name, the first may have no record, and must still come first. */
function pairByDigest(
  names: readonly string[],
  candidates: readonly Named[],
  pair: (ours: Keys, theirs: Keys) => void,
): void {
  pair(
    names.map(digestOf),
    candidates.map(({ name, record }) =>
      record ? (record.digest ?? (record.name && digestOf(record.name))) : digestOf(name),
    ),
  );
}

function each(keys: Keys, change: (key: string) => string | undefined): Keys {
  return keys.map((key) => (key === undefined ? undefined : change(key)));
}

function lower(keys: Keys): Keys {
  return each(keys, (key) => key.toLowerCase());
}
