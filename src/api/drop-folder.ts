import type { Source } from "../frame/source.js";
import type { LoadOptions } from "../load/options.js";
import type { SourceOutcome } from "../load/run/source-outcomes.js";
import type { LoadSummary } from "../load/summary.js";
import { checkMoveDestination, moveInput } from "../store/move-input.js";
import type { StoredBytes } from "../store/stored-bytes.js";

/** A source that is missing here was not run. */
export type Outcomes = Map<Source, SourceOutcome>;

type MoveOptions = Pick<LoadOptions, "moveTo" | "moveFailedTo" | "onNotice">;

/** Before any row is written, since a file that is loaded and then cannot be moved would be loaded again. */
export async function checkMoveTargets(
  sources: readonly Source[],
  { moveTo, moveFailedTo }: MoveOptions,
): Promise<void> {
  const folders = [moveTo, moveFailedTo].filter((folder) => folder !== undefined);
  for (const folder of folders) {
    for (const stored of sourcesByFile(sources).keys()) await checkMoveDestination(stored, folder);
  }
}

export async function moveInputs(
  sources: readonly Source[],
  outcomes: Outcomes,
  options: MoveOptions,
): Promise<LoadSummary["moved"]> {
  const moved: LoadSummary["moved"] = [];
  for (const [stored, members] of sourcesByFile(sources)) {
    const folder = folderFor(
      members.map((source) => outcomes.get(source)),
      options,
    );
    const to = folder === undefined ? undefined : await moveInput(stored, folder, options);
    if (to !== undefined) moved.push({ from: stored.name, to });
  }
  return moved;
}

/** A file stays where its outcome is unknown, and where it failed only for the server's or another file's sake. */
function folderFor(
  outcomes: readonly (SourceOutcome | undefined)[],
  { moveTo, moveFailedTo }: MoveOptions,
): string | undefined {
  if (outcomes.every((outcome) => outcome?.status === "loaded")) return moveTo;
  if (outcomes.some((outcome) => outcome?.status === "unknown")) return undefined;
  return outcomes.some((outcome) => outcome?.isAtFault) ? moveFailedTo : undefined;
}

/** An archive or a workbook holds several sources, and moves as one. */
function sourcesByFile(sources: readonly Source[]): Map<StoredBytes, Source[]> {
  const files = new Map<StoredBytes, Source[]>();
  for (const source of sources) {
    const stored = source.origin?.stored;
    if (stored && !files.get(stored)?.push(source)) files.set(stored, [source]);
  }
  return files;
}
