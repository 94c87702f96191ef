import { CsExportError } from "../../base/errors.js";
import { Tag } from "../../frame/frame.js";
import type { Source } from "../../frame/source.js";
import { matchNames } from "../../schema/names.js";
import type { Table } from "../../schema/table.js";
import { ENCODING_SLACK, REFUSED } from "../../values/encoders/cell-encoder.js";
import { encoderFor } from "../../values/encoders/encoder-for.js";
import { NO_LIMITS } from "../../values/limits.js";
import { UTC } from "../../values/time-zone.js";

/** The reader guessed from the file alone whether its first record is a header. An existing table knows better. */
export async function settleHeader(source: Source, table: Table): Promise<Source> {
  if (!source.headerGuess) return source;
  const { firstRecord } = source.headerGuess;
  const columnNames = table.columns.map(({ name }) => name);
  const matches = matchNames(
    firstRecord.map((text) => text.trim()),
    columnNames,
  );
  const named = matches.filter((index) => index !== undefined);
  if (!source.detected.header) {
    const namesColumns =
      named.length === matches.length && !named.some((index) => /^column_\d+$/.test(columnNames[index]!));
    if (namesColumns) return source.headerGuess.settle(true);
    // Text fits a text column whether it is a name or a value.
    const hasTypedValue = firstRecord.some(
      (text, index) => !isNull(text) && table.columns[index]?.type.kind !== "text",
    );
    return hasTypedValue && fitsAsRow(firstRecord, table) ? source.headerGuess.settle(false) : source;
  }
  if (named.length > 0) return source.headerGuess.settle(true);
  if (!fitsAsRow(firstRecord, table)) return source;
  throw new CsExportError(
    "INPUT_AMBIGUOUS",
    "the first row names none of the table's columns, and could be a header or data",
    {
      file: source.name,
      value: firstRecord.join(", "),
      hint: "Use --no-header to load it as a row, or --header --match position to skip it.",
    },
  );
}

function isNull(text: string): boolean {
  return text === "" || text === "\\N";
}

function fitsAsRow(record: readonly string[], { columns }: Table): boolean {
  const readings = [
    { decimal: ".", dateOrder: "mdy" },
    { decimal: ",", dateOrder: "dmy" },
  ] as const;
  return record.every((text, index) => {
    const column = columns[index];
    if (!column || column.type.kind === "text" || isNull(text)) return column !== undefined;
    const bytes = Buffer.from(text);
    const scratch = Buffer.allocUnsafe(2 * bytes.length + ENCODING_SLACK);
    return readings.some((reading) => {
      const encoder = encoderFor(column.type, {
        sqlType: column.sqlType,
        limits: NO_LIMITS,
        reading,
        zone: UTC,
        note: () => {},
      });
      return encoder.encode(bytes, 0, bytes.length, Tag.Untyped, scratch, 0) !== REFUSED;
    });
  });
}
