import { asCsExportError, CsExportError } from "../../../base/errors.js";
import { warn } from "../../../base/warnings.js";
import { overlaps, subtract } from "../../../frame/row-range.js";
import { displayTable, quoteTable } from "../../../schema/sql-text.js";
import type { TableName } from "../../../schema/table.js";
import type { Session } from "../../../server/session.js";
import type { MappedSource } from "../../read/mapped-source.js";
import type { SourceRange } from "../../check/check-rows.js";
import type { LoadSettings } from "../../options.js";
import { type ReservedRange, contentOf, groupByContent, layoutOf } from "./reservation.js";
import { type Entry, type Ledger, LEDGER_TABLE } from "./ledger.js";

export interface Remainder {
  /** With what the table has already marked in `loadedBefore`. */
  inputRanges: ReservedRange[];
  /** Where nothing remains, how many rows that spares reading. */
  rowsIfAllLoaded: number | undefined;
}

/** What the ledger held of a load's sources when the load began. */
export class History {
  private constructor(
    private readonly contents: ReadonlyMap<MappedSource, string | CsExportError>,
    private readonly entries: ReadonlyMap<string, Entry[]>,
    private readonly overwrites: boolean,
  ) {}

  /** `ledger` is undefined where nothing can have been loaded yet. */
  static async read(
    session: Session,
    ledger: Ledger | undefined,
    table: TableName,
    sources: readonly MappedSource[],
    settings: LoadSettings,
  ): Promise<History> {
    const contents = new Map<MappedSource, string | CsExportError>();
    for (const mapped of sources) contents.set(mapped, await contentOf(mapped.source, settings).catch(asCsExportError));
    const known = [...contents.values()].filter((content) => typeof content === "string");
    const overwrites = settings.mode === "overwrite";
    const entries = ledger && known.length > 0 && !overwrites ? await ledger.entries(session, known) : [];
    if (settings.mode === "append" && entries.some(({ from, endRow }) => endRow > from))
      await warnIfEmpty(session, table, settings);
    return new History(contents, groupByContent(entries), overwrites);
  }

  async remainder(inputRanges: readonly SourceRange[]): Promise<Remainder> {
    const seen = new Set<string>();
    const reserved: ReservedRange[] = [];
    let rowsIfAllLoaded: number | undefined = 0;
    for (const inputRange of inputRanges) {
      const content = this.contents.get(inputRange.mapped)!;
      if (typeof content !== "string") throw content;
      const all = this.entries.get(content) ?? [];
      const entries = all.filter((entry) => overlaps(entry, inputRange));
      const loadedBefore = seen.has(content) ? [inputRange] : entries;
      seen.add(content);
      reserved.push({ inputRange: { ...inputRange, loadedBefore }, content });
      if (subtract([inputRange], loadedBefore).length > 0 || this.overwrites) {
        rowsIfAllLoaded = undefined;
        await requireSameLayout(inputRange.mapped, all);
      } else if (rowsIfAllLoaded !== undefined) {
        for (const { from, endRow } of entries)
          rowsIfAllLoaded += Math.max(0, Math.min(endRow, inputRange.to) - Math.max(from, inputRange.from));
      }
    }
    return { inputRanges: reserved, rowsIfAllLoaded };
  }
}

/** Row numbers mean the same rows only under the same header and dialect. */
async function requireSameLayout(mapped: MappedSource, entries: readonly Entry[]): Promise<void> {
  if (entries.length === 0) return;
  const { source } = await mapped.mapping();
  if (entries.every(({ layout }) => layout === layoutOf(source))) return;
  throw new CsExportError("LEDGER", "part of this content was loaded with another header, delimiter or --skip-rows", {
    file: source.name,
    hint: "Load the rest with the options of the first run.",
  });
}

/** A table that another program emptied may have been drained on purpose, so nothing is loaded again unasked. */
async function warnIfEmpty(session: Session, table: TableName, settings: LoadSettings): Promise<void> {
  if ((await session.value(`SELECT 1 FROM ${quoteTable(table)} LIMIT 1`)) !== null) return;
  warn(
    settings,
    "LEDGER_STALE",
    `${displayTable(table)} is empty, yet ${LEDGER_TABLE} says that it got this content; \`cs-export table truncate\` makes --once forget that`,
  );
}
