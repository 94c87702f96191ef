import { type Frame, type RowFault, type SourceColumn, Tag } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";
import type { Form, Mismatch } from "../../values/forms/form.js";
import { type FormOptions, namedForm } from "../../values/forms/named-form.js";
import { nullHint } from "../../values/hints.js";
import { dropSpaces, skipSpaces } from "../../values/white-space.js";
import { scanWord, Word } from "../../values/words.js";
import { perLayout, type Step, deriveSource } from "./derive.js";
import { CellEditor, CellWriter } from "./editor.js";
import { findColumns } from "./find-columns.js";

/** Rewrites each named column's cells by its form. A cell that the form cannot read makes its row a fault. */
export async function parseColumns(
  parse: Readonly<Record<string, string>>,
  options: FormOptions,
  sources: readonly Source[],
): Promise<Step> {
  const forms = Object.values(parse).map((name) => namedForm(name, options));
  const found = await findColumns("--parse", Object.keys(parse), sources);
  function layoutOf(known: readonly SourceColumn[]): { columns: SourceColumn[]; parsed: Map<number, Form> } {
    const parsed = new Map(found.indexesIn(known).map((index, position) => [index, forms[position]!]));
    // Another file of the call may hold the column as real dates already.
    for (const [index, form] of parsed) {
      if (index < 0 || (form.kind === "temporal" && /date|time/.test(known[index]!.type?.kind ?? "")))
        parsed.delete(index);
    }
    return { parsed, columns: known.map((column, index) => parsedColumn(column, parsed.get(index))) };
  }
  const step: Step = (source) =>
    deriveSource(source, step, {
      columns: layoutOf(source.columns).columns,
      beginPass() {
        const layout = perLayout(layoutOf);
        const editor = new CellEditor();
        const out = new CellWriter();
        return (frame) => {
          const { columns, parsed } = layout(frame);
          const faults = new Map(frame.faults);
          editor.begin(frame);
          out.begin(frame);
          for (const [column, form] of parsed) parseCells(frame, column, form, editor, out, faults);
          return editor.end(frame, { columns, faults, bytes: out.end() });
        };
      },
    });
  return step;
}

function parsedColumn(column: SourceColumn, form: Form | undefined): SourceColumn {
  return form
    ? { ...column, type: form.type, required: false, isParsed: true, isAmount: form.kind === "number" }
    : column;
}

function parseCells(
  frame: Frame,
  column: number,
  form: Form,
  { starts, ends, tags }: CellEditor,
  out: CellWriter,
  faults: Map<number, RowFault>,
): void {
  const { bytes, rows, columns } = frame;
  for (let row = 0, cell = column; row < rows; row++, cell += columns.length) {
    const tag = tags[cell];
    if (tag === Tag.Null || (faults.size > 0 && faults.has(row))) continue;
    // An amount that its format holds as a number has no currency, and no doubt about its point.
    if (form.tag === Tag.Untyped && (tag === Tag.Number || tag === Tag.LongNumber)) continue;
    const start = skipSpaces(bytes, starts[cell]!, ends[cell]!);
    const end = dropSpaces(bytes, start, ends[cell]!);
    if (start === end) {
      if (form.kind !== "binary" || starts[cell] !== ends[cell]) tags[cell] = Tag.Null;
      continue;
    }
    const first = out.length;
    const mismatch = form.read(bytes, start, end, out);
    if (!mismatch) {
      starts[cell] = first;
      ends[cell] = out.length;
      tags[cell] = form.tag;
    } else if (form.kind === "binary" || scanWord(bytes, start, end) !== Word.Missing) {
      faults.set(row, faultOf(frame, cell, column, mismatch));
    }
  }
}

function faultOf(frame: Frame, cell: number, column: number, { reason, hint }: Mismatch): RowFault {
  const textIn = ({ starts, ends }: Pick<Frame, "starts" | "ends">): string =>
    frame.bytes.toString("utf8", starts[cell], ends[cell]);
  return { reason, column, value: textIn(frame.written ?? frame), hint: nullHint(textIn(frame)) ?? hint };
}
