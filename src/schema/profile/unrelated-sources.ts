import type { Source } from "../../frame/source.js";
import type { Survey, SurveyedSource } from "../survey.js";

/** The first source, and one that shares no column with it, not even by way of others. */
export function unrelatedSource({ sources, columns }: Survey): [Source, Source] | undefined {
  const ownColumns = ({ indexes }: SurveyedSource): number[] => indexes.filter((index) => !columns[index]!.isConstant);
  const candidates = sources.filter((entry) => ownColumns(entry).length > 0);
  const holders = columns.map((): SurveyedSource[] => []);
  for (const entry of candidates) for (const index of ownColumns(entry)) holders[index]!.push(entry);
  const related = new Set(candidates.slice(0, 1));
  for (const entry of related)
    for (const index of entry.indexes) for (const other of holders[index]!.splice(0)) related.add(other);
  const unrelated = candidates.find((entry) => !related.has(entry));
  return unrelated && [candidates[0]!.source, unrelated.source];
}
