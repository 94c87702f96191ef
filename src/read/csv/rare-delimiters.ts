import { isValue, kindOfColumn } from "./cell-kinds.js";
import { NAME_ENDING } from "./column-names.js";
import { showsHeader } from "./detect-dump.js";
import { linesOf } from "./written-fields.js";

export interface DelimiterChoice {
  readonly delimiter: string;
  readonly evidence: string;
  /** Another that the evidence allows. */
  readonly other?: string;
}

/** Joined signs that read the same both ways, as `|$` in `1|$5` does not; and the rarer single ones. */
const SIGNS = new RegExp("(S)(S)S\\2\\1|(S)S\\3|(S)\\4|[~^§¦]".replaceAll("S", "[~|^:@#*!;$%&=]"), "g");

/**
 * A delimiter such as `~|~` or `::` that every line has equally often. `usual` is the best of the common ones,
 * which stands unless it is part of the longer one or splits the lines unevenly.
 */
export function findRareDelimiter(sample: string, usual: string | undefined): DelimiterChoice | undefined {
  const lines = linesOf(sample.replace(/(?<![^\r\n\W])"[^"]*"/g, '""')).filter((line) => !/^(#|\/\/) /.test(line));
  const evenWidth = (delimiter: string): number => {
    const width = lines[0]!.split(delimiter).length;
    return lines.every((line) => line.split(delimiter).length === width) ? width : 0;
  };
  const candidates = new Set(lines[0]?.match(SIGNS)?.slice(0, 20));
  const delimiter = [...candidates].sort((a, b) => a.length - b.length).find((signs) => evenWidth(signs) > 1);
  if (!delimiter) return undefined;
  const records = lines.map((line) => line.split(delimiter));
  const evidence = "every line has that equally often";
  const { length: width } = records[0]!;
  const hasHeader = lines.length > 1 && showsHeader(records);
  const usualWidth = usual === undefined ? 0 : evenWidth(usual);
  if (usual && usualWidth > 1 && delimiter.includes(usual)) {
    const isDoubled = delimiter.replaceAll(usual, "") === "";
    // `a;;b` more likely has an empty column, and `a||b` a doubled delimiter.
    const hasSingle = records.some((record) => record.some((field) => field.includes(usual)));
    if (isDoubled && (hasSingle || usual !== "|" || records.every((record) => !record.at(-1)))) return undefined;
    // In `1|*|2`, the star may be a column.
    return { delimiter, evidence, other: hasHeader || !delimiter.startsWith(usual) ? undefined : usual };
  }
  if (usual && (usualWidth >= width || usual < " ")) return undefined;
  if (records.every((record) => record.filter(Boolean).length < 2)) return undefined;
  if (usual && usualWidth > 1) return { delimiter: usual, evidence, other: delimiter };
  if (lines.length > 1 && (hasHeader || (width > 2 && delimiter.length > 1))) return { delimiter, evidence };
  if (delimiter.length > 1) return { delimiter, evidence, other: usual ?? "" };
  return { delimiter: usual ?? "", evidence: "the first line has none of the usual delimiters", other: delimiter };
}

/** For text that is read as one column: a delimiter that would make a table with a column of numbers or dates. */
export function suggestDelimiter(sample: string): string | undefined {
  const lines = linesOf(sample).map((line) => line.trim());
  if (
    lines.length < 2 ||
    // `Order ID` over `Order 1`.
    (NAME_ENDING.test(lines[0]!) && !/^(id|name|code)\b/i.test(lines[0]!)) ||
    lines.slice(1).every((line) => isValue(line) && !/\s\s|\d\s+\d{1,2}(\s|$)|\.\d+\s/.test(line))
  )
    return undefined;
  const makesTable = (delimiter: RegExp): boolean => {
    const [first, ...rows] = lines.map((line) => line.split(delimiter));
    if (first!.length < 2 || rows.some((row) => row.length !== first!.length)) return false;
    return first!.some((_, index) => ["number", "date"].includes(kindOfColumn(rows.map((row) => row[index]!))));
  };
  return makesTable(/[ \t]+/) ? "spaces" : makesTable(/:/) ? ":" : undefined;
}

/** The field widths that a client's line of dashes shows, as under the header of sqlcmd or `sqlite3 -column`. */
export function widthsOfUnderline(sample: string): number[] | undefined {
  const [header = "", underline = ""] = sample.split(/[\r\n]+/, 3).filter(Boolean);
  if (!/^-+( +-+)+ *$/.test(underline) || !underline.includes("---")) return undefined;
  const runs = [...underline.matchAll(/-+ */g)];
  const isAligned = runs.every(({ index }) => index === 0 || [...header][index - 1] === " ");
  return isAligned ? runs.map(([run]) => run.length) : undefined;
}
