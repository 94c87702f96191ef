import { isUtf8 } from "node:buffer";
import { CsExportError } from "../base/errors.js";

const SAVE_AS_CSV = "Save the sheet as CSV, and load that.";
const UNPACK = "Unpack it first, or pipe it in; only gzip and zstd are unpacked here.";
const CONVERT = "Convert it to CSV, JSON or Parquet.";

/* eslint-disable no-control-regex -- signatures are bytes */
/** Matched against the first bytes, read as Latin-1. */
const FOREIGN_FORMATS: readonly [signature: RegExp, name: string, hint: string][] = [
  [/^PK\x03\x04.*opendocument\.spreadsheet/s, "an OpenDocument spreadsheet", SAVE_AS_CSV],
  [/^PK\x03\x04.*(xl\/(work|_rels|styles|theme|shared|drawings))/s, "an Excel workbook (.xlsx)", SAVE_AS_CSV],
  [/^PK\x03\x04.*(\[Content_Types\]|_rels\/|docProps\/)/s, "an Excel workbook or other Office file", SAVE_AS_CSV],
  [/^PK(\x03\x04|\x05\x06|\x07\x08)/, "a zip archive", UNPACK],
  [/^\xd0\xcf\x11\xe0/, "an Excel workbook (.xls) or other Office file", SAVE_AS_CSV],
  [/^.{257}ustar(\0| {2}\0)/s, "a tar archive", UNPACK],
  [/^BZh\d(1AY&SY|\x17rE8P)/, "a bzip2 file", UNPACK],
  [/^\xfd7zXZ\0/, "an xz file", UNPACK],
  [/^7z\xbc\xaf\x27\x1c/, "a 7-Zip archive", UNPACK],
  [/^Rar!\x1a\x07/, "a RAR archive", UNPACK],
  [/^\x04\x22\x4d\x18/, "an LZ4 file", UNPACK],
  [/^(\xff\x06\0\0sNaPpY|\x82SNAPPY)/, "a Snappy file", UNPACK],
  [/^(\x1f\x8b|\x28\xb5\x2f\xfd)/, "compressed twice", UNPACK],
  [/^%PDF-\d/, "a PDF document", CONVERT],
  [/^SQLite format 3\0/, "an SQLite database", CONVERT],
  [/^Obj\x01.*avro\./s, "an Avro file", CONVERT],
  [/^ORC[\0-\x08\x0b\x0e-\x1f]|^ORC.{1,8}\0/s, "an ORC file", CONVERT],
  [/^(ARROW1\0|FEA1\0)/, "an Arrow or Feather file", CONVERT],
  [/^PARE[\0-\x08\x15]|^PARE.{1,3}\0/s, "an encrypted Parquet file", "Decrypt it first."],
  [/^(\x89PNG|\xff\xd8\xff|GIF8[79]a)/, "an image", CONVERT],
];
/* eslint-enable no-control-regex */

export function isParquet(head: Buffer): boolean {
  // A page header or the footer follows the magic, never text as in a column named PAR1.
  return head.toString("latin1", 0, 4) === "PAR1" && head.subarray(4, 64).some(isControl);
}

export function refuseForeignFormat(file: string, head: Buffer): void {
  const start = head.toString("latin1");
  const [, name, hint] = FOREIGN_FORMATS.find(([signature]) => signature.test(start)) ?? [];
  if (name) throw unsupported(file, name, hint);
}

/** For bytes with no known signature, in no encoding of wider units. */
export function refuseBinary(file: string, head: Buffer): void {
  const controls = head.filter(isControl).length;
  if (controls > 4 && controls > head.length * (isUtf8(head) ? 0.4 : 0.05)) {
    throw unsupported(file, "a binary file", "If it is delimited text after all, say so with --format csv.");
  }
}

/** `head` is in UTF-8. */
export function refuseMarkup(file: string, head: Buffer): void {
  if (/^\s*<(\?xml\s|!doctype\s|html[\s>])/i.test(head.toString("utf8", 0, 4096))) {
    throw unsupported(file, "an XML or HTML document", `${CONVERT} A failed download often leaves a web page.`);
  }
}

/** Whether text that starts with `head` is JSON, sound or broken, and not delimited text that starts with a bracket. */
export function isJson(name: string, head: Buffer): boolean {
  const text = head.toString().trimStart();
  const namedJson = /\.(json|jsonl|ndjson)(\.\w+)?$/i.test(name);
  if (!/^[[{]/.test(text)) return namedJson && /^(\/[/*]|```|#.*\s+[[{]|("[^"\n]*"|[\d.-]+|null)\s*$)/.test(text);
  if (namedJson) return true;
  const line = text.split(/[\r\n]/, 1)[0]!;
  const end = endOfBrackets(line);
  if (end === undefined) return /^(\{\s*("|'|\w+\s*:|\/[/*]|$)|\[\s*([[{"\d-]|true|false|null|\/[/*]|$))/.test(text);
  const rest = line.slice(end);
  if (!/^\s*(,\s*)?$|^\s*[[{]|^\s*,\s*\{\s*"/.test(rest) || /^\t+\S/.test(rest)) return false;
  return /^(\{\s*(["'}]|\w+\s*:)|\[\s*([[\]{"]|(-?[\d.]+([eE][-+]?\d+)?|true|false|null)\s*[,\]]))/.test(line);
}

function endOfBrackets(line: string): number | undefined {
  let depth = 0;
  for (const { 0: token, index } of line.matchAll(/"(?:[^"\\]|\\.)*"?|[[\]{}]/g)) {
    if (token === "[" || token === "{") depth++;
    else if ((token === "]" || token === "}") && --depth === 0) return index + 1;
  }
  return undefined;
}

/** Not the tab, the line ends, or the characters that Hive and others separate fields with. */
function isControl(byte: number): boolean {
  return byte < 0x1e && byte !== 1 && (byte < 9 || byte > 13);
}

function unsupported(file: string, name: string, hint: string | undefined): CsExportError {
  return new CsExportError("INPUT_UNSUPPORTED", `this is ${name}, not CSV, JSON or Parquet`, { file, hint });
}
