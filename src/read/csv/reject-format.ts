import type { TextInput } from "../input.js";
import type { FolderValue } from "../list-inputs.js";
import type { Table } from "./detect-table.js";
import type { Dialect } from "./dialect.js";
import { withoutLineEnd } from "./tokenize.js";

/** Records as the input wrote them, with the values that its folders gave it, so that they can be loaded again. */
export class RejectFormat {
  constructor(
    private readonly text: TextInput,
    private readonly table: Table,
    private readonly folderValues: readonly FolderValue[],
  ) {}

  preamble(): Buffer {
    const { separatorLine, header, first } = this.table;
    const names = this.folderValues.map(({ name }) => name);
    const lines = [
      this.text.asWritten(Buffer.from(separatorLine)),
      ...(header ? [this.#line(first.written, names)] : []),
    ];
    return Buffer.concat([this.text.byteOrderMark, ...lines]);
  }

  record(written: Buffer): Buffer {
    const values = this.folderValues.map(({ value }) => value);
    return this.#line(written, values);
  }

  /** Under a header the added fields go first, where a short or long row cannot shift them. */
  #line(written: Buffer, added: readonly (string | null)[]): Buffer {
    const { dialect, header, first } = this.table;
    const delimiter = dialect.delimiter || ",";
    const fields = added.map((text) => asField(text, dialect));
    const before = header ? fields.map((field) => field + delimiter).join("") : "";
    const after = header ? "" : fields.map((field) => delimiter + field).join("");
    const lineEnd = lineEndOf(written) || lineEndOf(first.written) || "\n";
    return this.text.asWritten(
      Buffer.concat([Buffer.from(before), withoutLineEnd(written), Buffer.from(after + lineEnd)]),
    );
  }
}

function lineEndOf(record: Buffer): string {
  return record.toString("latin1", withoutLineEnd(record).length);
}

function asField(text: string | null, { delimiter, quote, escape }: Dialect): string {
  if (text === null) return "";
  const escaped = escape && escape !== quote ? text.replaceAll(escape, () => escape + escape) : text;
  const isPlain = /^[\w.:+-]+$/.test(text) && !(delimiter && text.includes(delimiter));
  return isPlain || !quote ? escaped : quote + escaped.replaceAll(quote, () => quote + quote) + quote;
}
