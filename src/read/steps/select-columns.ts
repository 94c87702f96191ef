import { CsExportError, hasCode, shorten } from "../../base/errors.js";
import type { SourceColumn } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";
import { Rearranger, type Step, deriveSource } from "./derive.js";

const SHOWN_NAMES = 20;

/** From the strictest; the last lets `unit_price` find `Unit Price`, and `p_1960` find `1960`. */
const SPELLINGS: readonly ((name: string) => string)[] = [
  (name) => name.trim(),
  (name) => name.trim().toLowerCase(),
  (name) =>
    name
      .toLowerCase()
      .normalize("NFD")
      .replace(/^p_|_rw$|[^\p{L}\p{N}]/gu, "") || name,
];

/** Keeps the named columns, in that order. One that a source lacks is NULL in its rows. */
export async function selectColumns(names: readonly string[], sources: readonly Source[]): Promise<Step> {
  const found = await findColumns(names, sources);
  const step: Step = (source) => {
    const known = source.columns;
    const columns = originsIn(known, names, found).map(
      (origin, index) => known[origin] ?? { name: found[index]!.name },
    );
    return deriveSource(source, step, {
      columns,
      beginPass() {
        const rearranger = new Rearranger();
        let origins: number[] = [];
        let width = -1;
        return (frame) => {
          if (frame.columns.length !== width) origins = originsIn(frame.columns, names, found);
          width = frame.columns.length;
          return rearranger.rearrange(frame, columns, origins);
        };
      },
    });
  };
  return step;
}

/** A name that some source has exactly is not matched loosely elsewhere, where it might find another column. */
function originsIn(
  columns: readonly SourceColumn[],
  names: readonly string[],
  found: readonly SourceColumn[],
): number[] {
  return names.map((name, index) => indexOf(columns, name, found[index]!.name === name ? 2 : SPELLINGS.length));
}

function indexOf(columns: readonly SourceColumn[], name: string, spellings = SPELLINGS.length): number {
  for (const spell of SPELLINGS.slice(0, spellings)) {
    const wanted = spell(name);
    const index = columns.findIndex((column) => spell(column.name) === wanted);
    if (index >= 0) return index;
  }
  return -1;
}

async function findColumns(names: readonly string[], sources: readonly Source[]): Promise<SourceColumn[]> {
  const known = new Map<string, SourceColumn>();
  const learn = (columns: readonly SourceColumn[]): void => columns.forEach((column) => known.set(column.name, column));
  const lookUp = (): (SourceColumn | undefined)[] => {
    const columns = [...known.values()];
    return names.map((name) => columns[indexOf(columns, name)]);
  };
  for (const source of sources) learn(source.columns);

  // A JSON key may first come in the last record.
  for (const source of sources.filter(({ detected }) => detected.format.startsWith("json"))) {
    if (!lookUp().includes(undefined)) break;
    try {
      for await (const frame of source.frames()) {
        const before = known.size;
        learn(frame.columns);
        if (known.size > before && !lookUp().includes(undefined)) break;
      }
    } catch (error) {
      if (sources.length === 1 || hasCode(error, "ABORTED")) throw error;
    }
  }

  return lookUp().map((column, index) => {
    if (column) return column;
    const shown = [...known.keys()].slice(0, SHOWN_NAMES).map(shorten).join(", ");
    throw new CsExportError("COLUMN_MISMATCH", `--columns names ${JSON.stringify(names[index])}, which no input has`, {
      hint: `The columns are ${shown}${known.size > SHOWN_NAMES ? ", …" : "."}`,
    });
  });
}
