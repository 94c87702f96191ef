import { basename } from "node:path";
import { CsExportError, usageError } from "../../base/errors.js";
import { type Frame, type SourceColumn, Tag } from "../../frame/frame.js";
import { perLayout, Rearranger, type Step, deriveFrame, deriveSource } from "./derive.js";
import { CellWriter } from "./editor.js";

const LINE = Symbol("line");

/** The text of a column, cut where the row's line goes. */
type Template = readonly (Buffer | typeof LINE)[];

/** Adds a column for each text, with `{file}`, `{path}`, `{line}` and `{now}` filled in. */
export function setColumns(texts: Readonly<Record<string, string>>, now: Date, timezone: string | undefined): Step {
  const added = Object.entries(texts).map(([name, text]): SourceColumn => ({
    name,
    isConstant: true,
    ...(text === "" && { empty: "default" }),
  }));
  const instant = `${now.toISOString().slice(0, 19).replace("T", " ")}${timezone === undefined ? "" : "Z"}`;
  const step: Step = (source) => {
    const values = { file: basename(source.name), path: source.name, now: instant };
    const templates = Object.values(texts).map((text) => fillIn(text, values));
    const first = source.columns.length;
    // Columns that a frame gains come after the added ones, so that no index moves.
    function layoutOf(known: readonly SourceColumn[]): { columns: SourceColumn[]; origins: number[] } {
      requireNew(added, known, source.name);
      const own = [...known.keys()];
      const origins = [...own.slice(0, first), ...added.map(() => -1), ...own.slice(first)];
      return { origins, columns: [...known.slice(0, first), ...added, ...known.slice(first)] };
    }
    return deriveSource(source, step, {
      columns: layoutOf(source.columns).columns,
      beginPass() {
        const layout = perLayout(layoutOf);
        const rearranger = new Rearranger();
        const out = new CellWriter();
        return (frame) => {
          const wider = rearranger.rearrange(frame, layout(frame).columns, layout(frame).origins);
          out.begin(frame);
          templates.forEach((template, index) => fillColumn(wider, first + index, template, out));
          return deriveFrame(wider, { bytes: out.end() });
        };
      },
    });
  };
  return step;
}

function fillIn(text: string, values: Readonly<Record<string, string>>): Template {
  if (text === "" || text === "\\N") return [];
  const tokens = text.match(/\{\{|\}\}|\{\w+\}|[^{}]+|[{}]/g)!;
  // Text with a brace of its own, such as JSON, has no doubled ones.
  const hasOwnBraces = tokens.includes("{") || tokens.includes("}");
  return tokens.map((token) => {
    const name = /^\{(\w+)\}$/.exec(token)?.[1];
    if (name === undefined) return Buffer.from(/^[{}]/.test(token) && !hasOwnBraces ? token[0]! : token);
    if (name === "line") return LINE;
    if (Object.hasOwn(values, name)) return Buffer.from(values[name]!);
    throw usageError(
      `--set cannot fill in ${token}`,
      "It fills in {file}, {path}, {line} and {now}. Write {{ and }} for braces.",
    );
  });
}

/** Without a line in them, all of the column's cells share their bytes. */
function fillColumn(
  { rows, columns, starts, ends, tags, places }: Frame,
  column: number,
  template: Template,
  out: CellWriter,
): void {
  if (template.length === 0) return;
  const varies = template.includes(LINE);
  let start = 0;
  for (let row = 0, cell = column; row < rows; row++, cell += columns.length) {
    if (row === 0 || varies) {
      start = out.length;
      for (const part of template) {
        if (part === LINE) out.digits(places[row]!);
        else out.copy(part);
      }
    }
    starts[cell] = start;
    ends[cell] = out.length;
    tags[cell] = Tag.Untyped;
  }
}

function requireNew(added: readonly SourceColumn[], known: readonly SourceColumn[], file: string): void {
  const names = new Set(known.map(({ name }) => name.toLowerCase()));
  const clash = added.find(({ name }) => names.has(name.toLowerCase()));
  if (!clash) return;
  throw new CsExportError("COLUMN_MISMATCH", `--set names ${clash.name}, which the input has already`, {
    file,
    hint: "Choose another name, or drop the input's column with --exclude.",
  });
}
