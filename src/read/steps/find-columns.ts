import { CsExportError, hasCode, shorten } from "../../base/errors.js";
import { groupBy } from "../../base/group-by.js";
import type { SourceColumn } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";

const SHOWN_NAMES = 20;

type Spelling = (name: string) => string;

const exact: Spelling = (name) => name.trim();
const caseless: Spelling = (name) => name.trim().toLowerCase().normalize();
/** What tells two columns apart: all but case and separators. */
const identity: Spelling = (name) => caseless(name).replace(/[\s_.-]/g, "") || name;
/** Lets a table's name find its source: `unit_price` finds `Unit Price`, and `p_1960` finds `1960`. */
export const looseName: Spelling = (name) =>
  caseless(name)
    .normalize("NFD")
    .replace(/^p_|_rw$|[^\p{L}\p{N}]/gu, "") || name;

/** The columns that an option names. */
export interface FoundColumns {
  /** For each name, the column as some source has it. */
  readonly columns: readonly SourceColumn[];
  /** For each name, its index among a source's or a frame's columns, or -1. */
  indexesIn(columns: readonly SourceColumn[]): number[];
}

/** Throws for a name that no source has, or that could mean two columns. With `mayComeLater`, endless JSON need not have it yet. */
export async function findColumns(
  flag: string,
  names: readonly string[],
  sources: readonly Source[],
  mayComeLater = false,
): Promise<FoundColumns> {
  const known = new Map<string, SourceColumn>();
  const learn = (columns: readonly SourceColumn[]): void =>
    labelled(columns).forEach((column) => known.set(column.name, column));
  for (const source of sources) learn(source.columns);
  let found = lookUp(flag, names, [...known.values()]);

  // A JSON key may first come in the last record.
  for (const source of sources.filter(({ traits }) => traits?.gainsColumns)) {
    if (!found.includes(undefined)) break;
    try {
      for await (const frame of source.frames()) {
        const before = known.size;
        learn(frame.columns);
        if (known.size > before) found = lookUp(flag, names, [...known.values()]);
        if (!found.includes(undefined)) break;
      }
    } catch (error) {
      if (sources.length === 1 || hasCode(error, "ABORTED", "COLUMN_MISMATCH")) throw error;
    }
  }

  const columns = found.map((column, index) => {
    if (column) return column;
    if (mayComeLater && sources.some(({ traits, origin }) => traits?.gainsColumns && origin?.stored.endless))
      return { name: names[index]! };
    const shown = [...known.keys()].slice(0, SHOWN_NAMES).map(shorten).join(", ");
    throw new CsExportError("COLUMN_MISMATCH", `${flag} names ${JSON.stringify(names[index])}, which no input has`, {
      hint: `The columns are ${shown}${known.size > SHOWN_NAMES ? ", …" : "."}`,
    });
  });
  return {
    columns,
    indexesIn(own) {
      const finders = [exact, caseless, identity].map((spell) => finder(labelled(own), spell));
      return columns.map(({ name }, position) => {
        // A name that some source has exactly is not matched loosely elsewhere, where it might find another column.
        const tried = name === names[position] ? finders.slice(0, 2) : finders;
        return tried.map((find) => find(name)[0]).find((index) => index !== undefined) ?? -1;
      });
    },
  };
}

/** A column without a name goes by the one that a table would give it. */
export function labelled(columns: readonly SourceColumn[]): SourceColumn[] {
  return columns.map((column, index) => (column.name ? column : { ...column, name: `column_${index + 1}` }));
}

function lookUp(
  flag: string,
  names: readonly string[],
  columns: readonly SourceColumn[],
): (SourceColumn | undefined)[] {
  const finders = [exact, caseless, identity, looseName].map((spell) => finder(columns, spell));
  return names.map((name) => {
    // A name with a symbol or an accent means just that: `Price €` is not `Price $`.
    const tried = /^[\w ]*$/.test(name) ? finders : finders.slice(0, 3);
    const indexes = tried.map((find) => find(name)).find(({ length }) => length > 0) ?? [];
    const [column, ...others] = indexes.map((index) => columns[index]!);
    const rival = others.find((other) => identity(other.name) !== identity(column!.name));
    if (!rival) return column;
    const both = [column!, rival].map((each) => JSON.stringify(shorten(each.name))).join(" or ");
    throw new CsExportError("COLUMN_MISMATCH", `${flag} names ${JSON.stringify(name)}, which could be ${both}`, {
      hint: "Write the name as the input does.",
    });
  });
}

/** Gives the indexes of the columns that are spelt like a name. */
function finder(columns: readonly SourceColumn[], spell: Spelling): (name: string) => number[] {
  const indexes = groupBy(columns.keys(), (index) => spell(columns[index]!.name));
  return (name) => indexes.get(spell(name)) ?? [];
}
