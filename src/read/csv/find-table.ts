import { isValue, reachOf, type Records } from "./cell-kinds.js";
import { judgeHeader } from "./judge-header.js";

/**
 * The index of the table's first record, past blank rows and titles. Rows are taken for titles only where their shape
 * differs from the table's and something else agrees; in doubt they stay, and fail as rows of the wrong width.
 */
export function findTable(records: Records, mayHaveHeader: boolean): number {
  const filled = records.filter((record) => reachOf(record) > 0);
  const firstFilled = Math.max(0, records.indexOf(filled[0]!));
  // From the later half, so that many lines of notes do not outvote a short table.
  const later = filled.slice(filled.length >> 1).filter((record) => record.length > 1);
  const fields = commonest(later.map((record) => record.length));
  const alike = (record: readonly string[]): boolean => record.length === fields;
  const width = Math.max(0, ...filled.filter(alike).map(reachOf));
  const isNarrow = (record: readonly string[]): boolean => reachOf(record) <= Math.max(1, width / 2);
  const isLabelled = (record: readonly string[]): boolean => reachOf(record) <= 2 && record[0]!.trim().endsWith(":");
  const isComment = (record: readonly string[]): boolean => /^(#|\/\/|```)/.test(record[0]!) && !alike(record);
  const isAside = (record: readonly string[]): boolean => isNarrow(record) || isLabelled(record) || isComment(record);

  const start = records.findIndex((record) => !isAside(record) && (alike(record) || reachOf(record) >= width));
  if (width < 2 || start <= firstFilled) return firstFilled;

  const candidate = records[start]!;
  const titles = records.slice(0, start).filter((record) => reachOf(record) > 0);
  const verdict = mayHaveHeader ? judgeHeader(candidate, filled.slice(titles.length + 1)) : "data";
  const isSetApart = reachOf(records[start - 1]!) === 0 && reachOf(records[start + 1] ?? ["end"]) > 0;
  const areWords = titles.every((record) => !isValue(record[0]!));
  const areSingle = titles.every((record) => reachOf(record) === 1);
  // One word above rows of text may just as well name a single column of lists.
  const isOneName = titles.length === 1 && titles[0]!.length === 1 && !titles[0]![0]!.trim().includes(" ");

  const areTitles = {
    proven: isSetApart || (areWords && titles.every(isAside) && isFull(candidate)),
    possible:
      areWords && (isSetApart ? titles.every(isAside) : areSingle && !isOneName && width > 2 && isFull(candidate)),
    data: areWords && areSingle && isSetApart && !titles.some(alike),
  }[verdict];
  return areTitles || titles.every(isComment) ? start : firstFilled;
}

/** Names all but the first column, and is not a sentence cut at its commas. */
function isFull(record: readonly string[]): boolean {
  const names = record.slice(1, reachOf(record));
  return (
    names.every((name) => name.trim() !== "") && !(names.length < 3 && names.every((name) => name.startsWith(" ")))
  );
}

/** The largest, of equally common numbers. */
function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort(([a, timesA], [b, timesB]) => timesB - timesA || b - a)[0]?.[0] ?? 0;
}
