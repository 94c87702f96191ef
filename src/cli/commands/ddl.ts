import type { Command } from "commander";
import { type InputOptions, inspect, type StatementOptions } from "../../index.js";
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
      const options = givenOptions<InputOptions & StatementOptions>(command);
      const { database, table, statement, columns, warnings } = await withInput(files, options, (frame) =>
        inspect(frame, { ...options, ...task, head: 0 }),
      );
      reporter.answer({ database, table, statement, columns, warnings }, () => statement.split("\n"));
    }),
  );
}
