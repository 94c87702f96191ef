import { usageError } from "../base/errors.js";
import { requireValidOptions } from "../options/check.js";
import { UNLOADING } from "../options/unload.js";
import { checkOptions } from "../read/check-options.js";
import { UTF_8 } from "../read/text/encoding-names.js";
import { schemeOf } from "../store/location.js";
import type { CsvStyle } from "./encode/csv-encoder.js";
import { statIfAny } from "./output/file-output.js";
import type { UnloadCompression, UnloadFormat, UnloadOptions } from "./options.js";
import { type OutputEncoding, outputEncoding } from "./encode/output-encoding.js";

/** The options, checked, with every default filled in. */
export interface OutputPlan {
  format: UnloadFormat;
  compression: UnloadCompression;
  style: CsvStyle;
  encoding: OutputEncoding;
  isFolder: boolean;
  maxFileRows: number;
}

const FORMATS: readonly UnloadFormat[] = ["csv", "tsv", "json", "jsonl", "parquet"];
const OTHER_EXTENSIONS: Record<string, UnloadFormat> = { tab: "tsv", ndjson: "jsonl", parq: "parquet", pq: "parquet" };
const UNWRITTEN = /\.(zst|zstd|bz2|xz|lz4|zip|7z|xlsx?|ods|orc|avro)$/i;
const TEXT_COMPRESSIONS = ["none", "gzip"];
const PARQUET_COMPRESSIONS = ["snappy", "zstd", "gzip", "none"];

export async function planOutput(stated: UnloadOptions): Promise<OutputPlan> {
  requireValidOptions([UNLOADING], stated);
  // The same spellings as for reading, such as `tab` and `utf8mb4`.
  const {
    delimiter,
    quote,
    encoding = UTF_8,
  } = await checkOptions({
    delimiter: stated.delimiter,
    quote: stated.quote,
    encoding: stated.encoding,
  });
  const options = { ...stated, delimiter, quote, encoding };
  const { output, maxFileRows } = options;
  if (output === "") throw usageError("the output's name is empty", "Give -o a file or a folder.");
  const isFolder = typeof output === "string" && (await namesFolder(output));
  if (maxFileRows !== undefined && !isFolder) {
    throw usageError("--max-file-rows makes part files, which need a folder", "End -o with a slash: -o parts/");
  }
  const name = typeof output === "string" && !isFolder ? output : "";
  const format = chooseFormat(options, name);
  return {
    format,
    compression: chooseCompression(options, format, name),
    style: chooseStyle(options, format),
    encoding: await outputEncoding(encoding, options.spreadsheet ?? false),
    isFolder,
    maxFileRows: maxFileRows ?? Infinity,
  };
}

export function partExtension({ format, compression }: OutputPlan): string {
  return format !== "parquet" && compression === "gzip" ? `${format}.gz` : format;
}

async function namesFolder(path: string): Promise<boolean> {
  const scheme = schemeOf(path);
  if (scheme === "s3") return /^s3:\/\/[^/]*$|\/$/i.test(path);
  if (scheme)
    throw usageError(`-o takes a path or an s3:// URL, not ${scheme}://`, "Pipe stdout to a program that uploads it.");
  return path.endsWith("/") || (await statIfAny(path).catch(() => undefined))?.isDirectory() === true;
}

function chooseFormat({ format }: UnloadOptions, name: string): UnloadFormat {
  if (format !== undefined) return format;
  const [unwritten] = UNWRITTEN.exec(name) ?? [];
  if (unwritten) {
    throw usageError(`${unwritten} files cannot be written`, `End the name in .${FORMATS.join(", .")} or .gz.`);
  }
  const extension = /\.(\w+)$/.exec(name.toLowerCase().replace(/\.gz$/, ""))?.[1] ?? "";
  if (Object.hasOwn(OTHER_EXTENSIONS, extension)) return OTHER_EXTENSIONS[extension]!;
  return FORMATS.find((known) => known === extension) ?? "csv";
}

function chooseCompression(options: UnloadOptions, format: UnloadFormat, name: string): UnloadCompression {
  const namesGzip = /\.gz$/i.test(name);
  const allowed = format === "parquet" ? PARQUET_COMPRESSIONS : TEXT_COMPRESSIONS;
  if (format === "parquet" && namesGzip) {
    throw usageError("Parquet is compressed inside, not as a .gz file", "Drop the .gz, and give --compression gzip.");
  }
  const compression = options.compression ?? (format === "parquet" ? "snappy" : namesGzip ? "gzip" : "none");
  if (allowed.includes(compression)) return compression;
  throw usageError(
    `${format} cannot be compressed with ${compression}`,
    `For ${format}, --compression takes ${allowed.join(", ")}.`,
  );
}

function chooseStyle(options: UnloadOptions, format: UnloadFormat): CsvStyle {
  const { delimiter = format === "tsv" ? "\t" : ",", quote = '"', header = true, spreadsheet = false } = options;
  if (format !== "csv" && format !== "tsv") {
    const given = {
      "--delimiter": options.delimiter !== undefined,
      "--quote": options.quote !== undefined,
      "--encoding": options.encoding !== UTF_8,
      "--no-header": !header,
      "--spreadsheet": spreadsheet,
    };
    const [flag] = Object.entries(given).find(([, isGiven]) => isGiven) ?? [];
    if (flag) throw usageError(`${flag} is for CSV and TSV, not for ${format}`);
  }
  // The mark of a row of NULLs has to be written bare.
  if (delimiter === "" || /[\\N]/.test(delimiter + quote)) {
    throw usageError("--delimiter cannot be empty, and neither it nor --quote can hold a character of \\N");
  }
  return { delimiter, quote, header, spreadsheet };
}
