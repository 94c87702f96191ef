import type { DialectName } from "../dialects.js";
import type { Records } from "./cell-kinds.js";
import { nameLikeness } from "./column-names.js";
import { judgeHeader } from "./judge-header.js";
import { literal } from "./written-fields.js";

/** What each writes after a backslash. */
const ESCAPES = { mysql: "\\N0\t\n", postgres: "\\Nbfnrtv.", "mysql-batch": "\\0tn" } as const;
type DumpName = keyof typeof ESCAPES;

/** An exporter that the start of a file shows. */
export interface Recognized {
  readonly name: DialectName;
  readonly evidence: string;
  /** Plain delimited text could not be meant. */
  readonly isCertain: boolean;
  readonly delimiter?: string;
  readonly header?: boolean;
}

/** The characters that follow backslashes. `?` stands for a pair that no dump would have in that place. */
export function escapesIn(text: string, delimiter: string): Set<string> {
  const found = new Set<string>();
  const edge = `${literal(delimiter)}|[\\r\\n]`;
  const marks = new RegExp(`(?<=^|${edge})\\\\N(?=$|${edge})|(?<=^|\\n)\\\\\\.(?=\\r?\\n?$)`, "y");
  for (let at = text.indexOf("\\"); at >= 0 && at + 1 < text.length; at = text.indexOf("\\", at + 2)) {
    const next = text[at + 1]!;
    marks.lastIndex = at;
    const isMisplaced = (next === "N" || next === ".") && !marks.test(text);
    // A dump would have doubled the backslash of `C:\temp`.
    const isPath = text[at - 1] === ":" && next !== "\\" && /^\W?[A-Z]$/.test(text.slice(Math.max(0, at - 3), at - 1));
    found.add(isMisplaced || isPath ? "?" : next);
  }
  return found;
}

/** The dumps that could have written these escapes, the likeliest first. */
export function dumpsWith(escapes: ReadonlySet<string>, header: boolean): DumpName[] {
  const names: DumpName[] = header ? ["mysql-batch", "postgres", "mysql"] : ["mysql", "postgres", "mysql-batch"];
  return names.filter((name) => [...escapes].every((character) => ESCAPES[name].includes(character)));
}

/** Whether a first row has more to show for being a header than that it could be one. */
export function showsHeader([first = [], ...body]: Records): boolean {
  const verdict = judgeHeader(first, body);
  return verdict !== "data" && nameLikeness(first, body) >= (verdict === "proven" ? 0 : 1);
}

/** Tab-separated text in which every backslash is an escape, and something else points to a dump. */
export function detectDump(sample: string, statedHeader: boolean | undefined): Recognized | undefined {
  if (!sample.includes("\\") || !sample.includes("\t")) return undefined;
  const escapes = escapesIn(sample, "\t");
  const records = recordsOf(sample.replace(/\\[\\\t\n]/g, "\\ ").replace(/^\\\.\r?\n?$/m, ""));
  if (escapes.size === 0 || !isTable(records)) return undefined;
  const header = statedHeader ?? showsHeader(records);
  const [name] = dumpsWith(escapes, header);
  if (!name) return undefined;
  const found = (evidence: string, isCertain = false): Recognized => ({ name, header, evidence, isCertain });
  const has = (cell: string): boolean => records.some((record) => record.includes(cell));

  if (escapes.has(".")) return found("it ends with \\.", true);
  if (!isTable(recordsOf(sample)))
    return found("only its escaped tabs and line ends give every row the same fields", true);
  if (escapes.has("N") && escapes.size > 1) return found("it has \\N, and backslashes only as escapes");
  if (header)
    return name === "mysql-batch" && has("NULL") ? found("it has NULL, and backslashes only as escapes") : undefined;
  if (escapes.has("N")) return has("") ? found("it has no header, and both \\N and empty fields") : undefined;
  return escapes.has("\\") || escapes.has("0") ? found("it has no header, and backslashes only as escapes") : undefined;
}

function recordsOf(text: string): Records {
  const lines = text.split("\n");
  if (lines.length > 1) lines.pop();
  return lines.filter(Boolean).map((line) => line.replace(/\r$/, "").split("\t"));
}

function isTable(records: Records): boolean {
  const width = records[0]?.length ?? 0;
  return width > 1 && records.every((record) => record.length === width);
}
