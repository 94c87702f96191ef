import type { Command } from "commander";
import { type InputOptions, type InspectOptions, inspectTables } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { FILES_ARGUMENT, withInput } from "../input.js";
import { run } from "../run.js";

export function addDdl(program: Command): void {
  const command = addCommand(program, {
    name: "ddl",
    description: "print the CREATE TABLE for the files; needs no server",
    examples: ["ddl data.parquet", "ddl --engine InnoDB --key id --type-lengths orders.csv"],
  });
  command.argument(...FILES_ARGUMENT).action((files: string[]) =>
    run(command, async ({ reporter, task }) => {
      const options = givenOptions<InputOptions & InspectOptions>(command);
      const inspections = await withInput(files, options, (frame) =>
        inspectTables(frame, { ...options, ...task, head: 0 }),
      );
      const tables = inspections.map(({ database, table, statement, columns, warnings }) => ({
        database,
        table,
        statement,
        columns,
        warnings,
      }));
      reporter.answer(options.tablePerFile ? { tables } : tables[0]!, () =>
        tables.flatMap(({ statement }) => statement.split("\n")),
      );
    }),
  );
}
