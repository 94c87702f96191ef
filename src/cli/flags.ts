import { type Command, InvalidArgumentError, Option } from "commander";
import {
  type ConnectionOptions,
  CsExportError,
  type DataFrame,
  fromFile,
  type InputOptions,
  type StatementOptions,
} from "../index.js";

const MOST_PARTITIONS = 10_000_000;

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

export function decimalNumber(text: string): number {
  if (!/^(\d+\.?\d*|\.\d+)$/.test(text)) throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

export function nameList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").map((name) => name.trim())];
}

export function numberRanges(text: string): number[] {
  return text.split(",").flatMap((part) => {
    const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(part) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (!(length > 0 && length <= MOST_PARTITIONS)) throw new InvalidArgumentError("Write it like 0,2-3.");
    return Array.from({ length }, (_, offset) => Number(first) + offset);
  });
}

export function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

export function addOutputFlags(command: Command): void {
  command
    .optionsGroup("Output:")
    .option("--json", "print the result as one JSON object, also on failure")
    .option("-q, --quiet", "print no progress, notes or summary unless something fails")
    .addOption(
      choice("--log-level <level>", "write a log of JSON lines", ["trace", "debug", "info", "warn", "error", "silent"]),
    )
    .option("--log-file <file>", "append the log here, not to stderr")
    .helpOption("-h, --help", "show this help");
}

export type ConnectionFlags = Omit<ConnectionOptions, "database" | "password"> & { db?: string };

export function addConnectionFlags(command: Command): void {
  command
    .optionsGroup("Connection:")
    .option("--host <host>", "the server (default: the local socket, else localhost)")
    .option("--port <port>", "its port (default: 3306)", wholeNumber)
    .option("--socket <path>", "its Unix socket")
    .option("-u, --user <name>", "the account (default: root)")
    .option("--password-file <file>", "read the password from this file; or set CS_EXPORT_PASSWORD")
    .option("--url <url>", "mariadb://user@host:port/database; or set CS_EXPORT_URL")
    .option("--ssl", "require TLS, and verify the server's certificate")
    .option("--ssl-ca <file>", "trust this certificate authority")
    .option("--ssl-cert <file>", "the client's certificate")
    .option("--ssl-key <file>", "the client's key")
    .option("--defaults-file <file>", "read this option file, and not ~/.my.cnf")
    .option("--config <file>", "take the account from this Columnstore.xml")
    .option("--compress", "compress on the wire")
    .option("--connect-timeout <seconds>", "give up connecting after this long (default: 20)", decimalNumber);
}

const CONNECTION_FLAGS = [
  "url",
  "host",
  "port",
  "socket",
  "user",
  "passwordFile",
  "ssl",
  "sslCa",
  "sslCert",
  "sslKey",
  "defaultsFile",
  "config",
  "compress",
  "connectTimeout",
] as const;

export function connectionOptions(flags: ConnectionFlags): ConnectionOptions {
  return { ...Object.fromEntries(CONNECTION_FLAGS.map((name) => [name, flags[name]])), database: flags.db };
}

export type InputFlags = Omit<InputOptions, "nulls" | "types"> & { null?: string[]; type?: Record<string, string> };

export function addInputFlags(command: Command): void {
  command
    .argument("[file...]", "paths, globs or folders; - or a pipe for stdin")
    .optionsGroup("Input (detected unless given):")
    .addOption(choice("--format <format>", "the format", ["csv", "tsv", "json", "jsonl", "parquet"]))
    .option("--encoding <name>", "such as utf-8, windows-1252, utf-16le, shift_jis")
    .option("--delimiter <text>", "what parts the fields; \\t for a tab")
    .option("--quote <char>", "what encloses a field; '' for nothing")
    .option("--escape <char>", "the escape of a backslash-escaped dump (default: none)")
    .option("--header", "the first row has the names")
    .option("--no-header", "the first row is data")
    .option("--skip-rows <n>", "pass over this many lines at the top", wholeNumber)
    .option("--skip-footer <n>", "pass over this many at the end", wholeNumber)
    .option("--pad-rows", "fill short rows with NULL")
    .addOption(choice("--decimal <mark>", "the decimal mark", [".", ","]))
    .addOption(choice("--date-order <order>", "the order in 01/02/2024", ["dmy", "mdy", "ymd"]))
    .option("--timezone <zone>", "convert times with an offset to this zone (default: UTC)")
    .option("--null <text>", "this text means NULL in every column; repeatable", (text, earlier: string[] = []) => [
      ...earlier,
      text,
    ])
    .option("--columns <a,b>", "read only these columns", nameList)
    .option("--json-path <key.key>", "the records are under this key")
    .option("--flatten", "make columns of nested JSON objects")
    .option("--all-text", "make every column text")
    .option("--type <column=type>", "state a column's SQL type; repeatable", statedType)
    .option("--sample-rows <n>", "infer types from this many rows of each file (default: all)", wholeNumber);
}

export async function withInput<T>(
  files: readonly string[],
  flags: InputFlags,
  work: (frame: DataFrame) => Promise<T>,
): Promise<T> {
  if (files.length === 0 && process.stdin.isTTY)
    throw new CsExportError("USAGE", "no input is named", { hint: "Name a file, or pipe one in." });
  const frame = fromFile(files.length > 0 ? files : "-", { ...flags, nulls: flags.null, types: flags.type });
  try {
    return await work(frame);
  } finally {
    await frame.close();
  }
}

export interface TableFlags {
  db?: string;
  table?: string;
  engine?: string;
  key?: string[];
  tableOptions?: string;
  typeLengths?: boolean;
}

export function addNameFlags(command: Command, tableDescription: string): void {
  command.optionsGroup("Table:").option("--db <name>", "the database").option("--table <name>", tableDescription);
}

export function addTableFlags(command: Command): void {
  addNameFlags(command, "the table, or db.table (default: the file's name)");
  command
    .option("--engine <name>", "a new table's engine (default: ColumnStore)")
    .option("--key <a,b>", "the columns that identify a row", nameList)
    .option("--table-options <sql>", "added to the end of CREATE TABLE")
    .option("--type-lengths", "take the tightest types that fit, not roomy ones");
}

export function statementOptions({ db, table, engine, key, tableOptions, typeLengths }: TableFlags): StatementOptions {
  return { database: db, table, engine, key, tableOptions, determineTypeLength: typeLengths };
}

export function addPartitionFlags(command: Command): void {
  command
    .optionsGroup("Transactions:")
    .addOption(choice("--transaction <scope>", "what one transaction holds (default: file)", ["file", "chunk", "all"]))
    .option("--chunk-rows <n>", "rows in a chunk; implies chunks (default: 1000000)", wholeNumber);
}

export function addExamples(command: Command, ...examples: string[]): void {
  command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
}

function statedType(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, column, type] = /^(.+?)=(.+)$/s.exec(text) ?? [];
  if (!column || !type) throw new InvalidArgumentError("Write it like 'zip=VARCHAR(10)'.");
  return { ...earlier, [column.trim()]: type };
}
