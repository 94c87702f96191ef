import { CsExportError } from "../base/errors.js";
import type { SourceRange } from "../check/context.js";
import type { MappedSource } from "../check/mapped-source.js";
import { inOrder, type RowRange, subtract } from "../frame/row-range.js";
import type { Admission, Admitted } from "./admission.js";
import type { Entry } from "./format.js";
import { isSameLayout, isWhole, layoutOf } from "./identity.js";
import type { ReservedRange } from "./reservation.js";

export interface Remainder {
  /** With what the table has already marked in `loadedBefore`. */
  inputRanges: ReservedRange[];
  /** Where nothing remains, how many rows that spares reading. */
  rowsIfAllLoaded: number | undefined;
}

interface KnownSource extends Omit<Admitted, "entries"> {
  /** In order and apart. */
  loaded: Pick<Entry, "from" | "to" | "endRow">[];
  layouts: string[];
}

/** What the ledger held of a load's sources when the load began. */
export class LedgerSnapshot {
  readonly #sources: ReadonlyMap<MappedSource, KnownSource | CsExportError>;

  constructor(sources: readonly MappedSource[], identities: Admission["identities"]) {
    this.#sources = new Map(sources.map((mapped, index) => [mapped, summarize(identities[index]!)]));
  }

  /** Those of which some rows remain to be loaded. */
  unfinished(sources: readonly MappedSource[]): MappedSource[] {
    return sources.filter((mapped) => {
      const known = this.#sources.get(mapped)!;
      return known instanceof CsExportError || !isWhole(known.loaded);
    });
  }

  async remainder(inputRanges: readonly SourceRange[]): Promise<Remainder> {
    // Only contents of which rows remain: an older copy of a log, which has none, must not hide the log's new lines.
    const taken = new Set<string>();
    const reserved: ReservedRange[] = [];
    let rowsIfAllLoaded: number | undefined = 0;
    for (const inputRange of inputRanges) {
      const known = this.#sources.get(inputRange.mapped)!;
      if (known instanceof CsExportError) throw known;
      const { content, checkpoint, layouts } = known;
      const loaded = overlapping(known.loaded, inputRange);
      const loadedBefore = taken.has(content) ? [inputRange] : loaded;
      reserved.push({ inputRange: { ...inputRange, loadedBefore }, content, checkpoint });
      if (subtract([inputRange], loadedBefore).length > 0) {
        taken.add(content);
        rowsIfAllLoaded = undefined;
        await requireSameLayout(inputRange.mapped, layouts);
      } else if (rowsIfAllLoaded !== undefined) {
        for (const { from, endRow } of loaded)
          rowsIfAllLoaded += Math.max(0, Math.min(endRow, inputRange.to) - Math.max(from, inputRange.from));
      }
    }
    return { inputRanges: reserved, rowsIfAllLoaded };
  }
}

function summarize(identity: Admitted | CsExportError): KnownSource | CsExportError {
  if (identity instanceof CsExportError) return identity;
  const { entries, ...rest } = identity;
  const loaded: KnownSource["loaded"] = [];
  for (const { from, to, endRow } of inOrder(entries)) {
    const last = loaded.at(-1);
    if (!last || last.to < from) loaded.push({ from, to, endRow });
    else if (last.to < to) Object.assign(last, { to, endRow });
  }
  return { ...rest, loaded, layouts: [...new Set(entries.map(({ layout }) => layout))] };
}

/** By bisection, as each chunk asks. */
function overlapping<Range extends RowRange>(sorted: readonly Range[], { from, to }: RowRange): Range[] {
  const firstWhere = (test: (range: Range) => boolean): number => {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (test(sorted[middle]!)) high = middle;
      else low = middle + 1;
    }
    return low;
  };
  const first = firstWhere((range) => range.to > from);
  const end = firstWhere((range) => range.from >= to);
  return sorted.slice(first, end);
}

/** Row numbers mean the same rows only under the same header and dialect. */
async function requireSameLayout(mapped: MappedSource, layouts: readonly string[]): Promise<void> {
  if (layouts.length === 0) return;
  const { source } = await mapped.mapping();
  if (layouts.every((layout) => isSameLayout(layout, layoutOf(source)))) return;
  throw new CsExportError("LEDGER", "part of this content was loaded with another header, dialect or --skip-rows", {
    file: source.name,
    hint: "Load the rest with the options of the first run, and state those that it detected.",
  });
}
