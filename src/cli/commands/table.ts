import type { Command } from "commander";
import { type Client, CsExportError, type TableSchema } from "../../index.js";
import {
  addConnectionFlags,
  addExamples,
  addInputFlags,
  addNameFlags,
  addOutputFlags,
  addTableFlags,
  type ConnectionFlags,
  connectionOptions,
  decimalNumber,
  type InputFlags,
  statementOptions,
  type TableFlags,
  withInput,
} from "../flags.js";
import { Exit, type Run, run, withClient } from "../run.js";
import { counted, printable } from "../text.js";

type Flags = ConnectionFlags &
  TableFlags &
  InputFlags & { yes?: boolean; ifExists?: boolean; ifNotExists?: boolean; samplePercent?: number };

export function addTable(program: Command): void {
  const table = program.command("table").description("look at, create, empty, drop or analyze a table");
  const subcommand = (
    name: string,
    description: string,
    example: string,
    addOwn: (command: Command) => void = addName,
  ): Command => {
    const command = table.command(name).description(description);
    addOwn(command);
    addConnectionFlags(command);
    addOutputFlags(command);
    addExamples(command, `cs-export table ${name} ${example}`);
    return command;
  };
  const onServer = (
    command: Command,
    body: (client: Client, flags: Flags, run: Run) => Promise<number | void>,
    failureStatus?: number,
  ): void => {
    const flags = (): Flags => command.opts<Flags>();
    command.action(() =>
      run(
        command,
        (context) => withClient(connectionOptions(flags()), context.task, (client) => body(client, flags(), context)),
        failureStatus,
      ),
    );
  };
  const addNameAndYes = (command: Command): void => {
    addName(command);
    command.option("-y, --yes", "do not ask");
  };

  onServer(
    subcommand(
      "exists",
      "exit with 0 if the table exists, 1 if not, 2 if the server could not be asked",
      "--table shop.orders && echo yes",
    ),
    async (client, flags, { reporter, task }) => {
      const exists = await client.tableExists(named(flags), task);
      reporter.summary({ exists }, () => []);
      return exists ? Exit.Done : Exit.Failed;
    },
    Exit.WrongCall,
  );

  onServer(
    subcommand("schema", "print the table's definition", "--table shop.orders --json"),
    async (client, flags, { reporter, task }) => {
      const schema: TableSchema = await client.getSchema(named(flags), task);
      reporter.answer(schema, () => schema.statement.split("\n"));
    },
  );

  const create = subcommand(
    "create",
    "create the table for the files, and load nothing",
    "--table shop.orders --engine InnoDB --key id orders.csv",
    (command) => {
      addTableFlags(command);
      command.option("--if-not-exists", "a table that exists is no error");
      addInputFlags(command);
    },
  );
  onServer(create, async (client, flags, { reporter, task }) => {
    const result = await withInput(create.args, flags, (frame) =>
      client.createTable(frame, { ...statementOptions(flags), ifNotExists: flags.ifNotExists, ...task }),
    );
    reporter.summary(result, () => [
      `${result.database}.${result.table} ${result.created ? "created" : "exists already"}`,
    ]);
  });

  onServer(
    subcommand("truncate", "remove all of the table's rows", "--table shop.orders --yes", addNameAndYes),
    async (client, flags, { reporter, task }) => {
      await confirm(`Remove all rows of ${named(flags)}?`, flags, task.signal);
      await client.truncateTable(named(flags), task);
      reporter.summary({ truncated: true }, () => [`${named(flags)} truncated`]);
    },
  );

  const drop = subcommand("drop", "remove the table", "--table shop.orders --yes", (command) => {
    addNameAndYes(command);
    command.option("--if-exists", "a missing table is no error");
  });
  onServer(drop, async (client, flags, { reporter, task }) => {
    await confirm(`Drop ${named(flags)} with all its rows?`, flags, task.signal);
    const dropped = await client.dropTable(named(flags), { ifExists: flags.ifExists, ...task });
    reporter.summary({ dropped }, () => [`${named(flags)} ${dropped ? "dropped" : "does not exist"}`]);
  });

  const analyze = subcommand(
    "analyze",
    "update the optimizer's statistics, of a table or a whole database",
    "--db shop --sample-percent 10",
    (command) => {
      addName(command);
      command.option("--sample-percent <percent>", "read only this share of the rows", decimalNumber);
    },
  );
  onServer(analyze, async (client, { db, table: name, samplePercent }, { reporter, task }) => {
    const options = { samplePercent, ...task };
    const tables =
      name === undefined
        ? await client.analyzeSchema(db, options)
        : await client.analyzeTable(name, options).then(() => [name]);
    reporter.summary({ analyzed: tables }, () => [`${counted(tables.length, "table")} analyzed`]);
  });
}

function addName(command: Command): void {
  addNameFlags(command, "the table, or db.table");
}

function named({ table }: Flags): string {
  if (table === undefined) throw new CsExportError("USAGE", "no table is named", { hint: "Give --table." });
  return table;
}

async function confirm(question: string, { yes }: Flags, signal: AbortSignal | undefined): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY || !process.stderr.isTTY)
    throw new CsExportError("USAGE", "this removes rows for good, and there is no terminal to ask on", {
      hint: "Pass --yes.",
    });
  const { createInterface } = await import("node:readline/promises");
  // Without line editing, Ctrl-C stays a signal.
  const terminal = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
  const ended = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
  const answer = await Promise.race([
    terminal.question(`${printable(question)} [y/N] `, { signal }).catch(() => ""),
    ended,
  ]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new CsExportError("ABORTED", "not confirmed, so nothing was changed");
}
