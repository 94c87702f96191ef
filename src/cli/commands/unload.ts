import type { Command } from "commander";
import { CsExportError, type Selection, type UnloadOptions } from "../../index.js";
import {
  addConnectionFlags,
  addExamples,
  addNameFlags,
  addOutputFlags,
  choice,
  type ConnectionFlags,
  connectionOptions,
  nameList,
  wholeNumber,
} from "../flags.js";
import type { OutputFlags } from "../reporter.js";
import { run, withClient } from "../run.js";
import { byteSize, counted, duration } from "../text.js";

type Flags = ConnectionFlags &
  OutputFlags &
  Omit<UnloadOptions, "output"> & {
    output?: string;
    table?: string;
    query?: string;
    columns?: string[];
    where?: string;
  };

export function addUnload(program: Command): void {
  const command = program
    .command("unload")
    .description("write a table or a query to CSV, TSV, JSON, JSON Lines or Parquet");
  addNameFlags(command, "the table, or db.table");
  command
    .option("--columns <a,b>", "only these columns", nameList)
    .option("--where <sql>", "only the rows that meet this condition")
    .option("--query <sql>", "a query, in place of a table")
    .option("--jobs <n>", "connections that read the table at once (default: 1)", wholeNumber)
    .optionsGroup("File:")
    .option("-o, --output <path>", "a file, or a folder/ for part files (default: stdout)")
    .addOption(
      choice("--format <format>", "the format (default: from the name, else csv)", [
        "csv",
        "tsv",
        "json",
        "jsonl",
        "parquet",
      ]),
    )
    .addOption(
      choice("--compression <codec>", "snappy and zstd are for Parquet (default: from the name)", [
        "none",
        "gzip",
        "snappy",
        "zstd",
      ]),
    )
    .option("--max-file-rows <n>", "the most rows in a part file", wholeNumber)
    .option("--delimiter <char>", "what parts the fields")
    .option("--quote <char>", "what encloses a field")
    .option("--encoding <name>", "the text's encoding (default: utf-8)")
    .option("--no-header", "leave out the column names")
    .option("--spreadsheet", "for opening in one: a byte-order mark, and no cell that runs as a formula");
  addConnectionFlags(command);
  addOutputFlags(command);
  addExamples(
    command,
    "cs-export unload --table shop.orders -o orders.parquet",
    "cs-export unload --db shop --query 'SELECT country, COUNT(*) FROM orders GROUP BY 1'",
    "cs-export unload --table shop.orders --format jsonl --max-file-rows 1000000 -o parts/",
  );
  command.action((flags: Flags) =>
    run(command, async ({ reporter, task }) => {
      const path = flags.output === "-" ? undefined : flags.output;
      const selection = selectionOf(flags);
      if (path === undefined && flags.json)
        throw wrongCall(
          "--json prints the summary to stdout, so the rows need -o FILE",
          "For rows as JSON, use --format json.",
        );
      if (path === undefined && process.stdout.isTTY && (flags.format === "parquet" || flags.compression === "gzip")) {
        throw wrongCall("binary output would garble the terminal", "Give -o FILE, or redirect stdout.");
      }
      const toTerminal = path === undefined && process.stdout.isTTY;
      const output =
        path ?? (toTerminal ? (await import("../terminal-stream.js")).terminalStream(process.stdout) : process.stdout);
      const header = flags.header === false ? false : undefined;
      const summary = await withClient(connectionOptions(flags), task, (client) =>
        client.unload(selection, { ...flags, ...task, ...(toTerminal && { onProgress: undefined }), header, output }),
      );
      const { rows, bytes, seconds, files } = summary;
      const into = files.length === 1 ? files[0] : `${counted(files.length, "file")} in ${path}`;
      reporter.summary(summary, () =>
        files.length === 0 || path?.startsWith("/dev/")
          ? []
          : [`Unloaded ${counted(rows, "row")} to ${into}: ${byteSize(bytes)} in ${duration(seconds)}`],
      );
    }),
  );
}

function selectionOf({ db: database, table, query, columns, where }: Flags): Selection {
  if (query === undefined) {
    if (table === undefined) throw wrongCall("nothing to unload is named", "Give --table or --query.");
    return { database, table, columns, where };
  }
  if (table !== undefined || columns || where !== undefined)
    throw wrongCall("--query takes no --table, --columns or --where", "Put them into the query.");
  return { database, query };
}

function wrongCall(reason: string, hint: string): CsExportError {
  return new CsExportError("USAGE", reason, { hint });
}
