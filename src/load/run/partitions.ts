import { usageError } from "../../base/errors.js";
import { chunkRanges } from "../../frame/row-range.js";
import type { MappedSource } from "../read/mapped-source.js";
import type { SourceRange } from "../check/check-rows.js";
import type { LoadSettings } from "../options.js";

/** One transaction's rows. */
export interface Partition {
  index: number;
  /** For people. */
  label: string;
  inputRanges: SourceRange[];
}

/** The partitions that this load is to take, numbered over the whole input. */
export async function planPartitions(sources: readonly MappedSource[], settings: LoadSettings): Promise<Partition[]> {
  const all = (await cut(sources, settings)).map((partition, index) => ({ ...partition, index }));
  const { partitions, shard } = settings;
  const beyond = partitions?.find((index) => index >= all.length);
  if (beyond !== undefined)
    throw usageError(`there is no partition ${beyond}: the input has ${all.length}, numbered from 0`);
  const chosen = partitions && new Set(partitions);
  return all.filter(({ index }) => (!chosen || chosen.has(index)) && (!shard || index % shard.count === shard.index));
}

async function cut(
  sources: readonly MappedSource[],
  { transaction, chunkRows }: LoadSettings,
): Promise<Omit<Partition, "index">[]> {
  const whole = (mapped: MappedSource): SourceRange => ({ mapped, from: 0, to: Infinity, loadedBefore: [] });
  if (transaction === "file")
    return sources.map((mapped) => ({ label: mapped.source.name, inputRanges: [whole(mapped)] }));
  if (transaction === "all") {
    return [
      {
        label: sources.length === 1 ? sources[0]!.source.name : `${sources.length} files`,
        inputRanges: sources.map(whole),
      },
    ];
  }
  const chunks: Omit<Partition, "index">[] = [];
  for (const mapped of sources) {
    for (const range of chunkRanges(await mapped.countRows(), chunkRows)) {
      chunks.push({ label: mapped.source.name, inputRanges: [{ ...whole(mapped), ...range }] });
    }
  }
  return chunks;
}
