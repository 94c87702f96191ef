import type { Command } from "commander";
import { inspect } from "../../index.js";
import {
  addExamples,
  addInputFlags,
  addOutputFlags,
  addTableFlags,
  type InputFlags,
  statementOptions,
  type TableFlags,
  withInput,
} from "../flags.js";
import { run } from "../run.js";

export function addDdl(program: Command): void {
  const command = program.command("ddl").description("print the CREATE TABLE for the files; needs no server");
  addTableFlags(command);
  addInputFlags(command);
  addOutputFlags(command);
  addExamples(
    command,
    "cs-export ddl data.parquet",
    "cs-export ddl --engine InnoDB --key id --type-lengths orders.csv",
  );
  command.action((files: string[], flags: InputFlags & TableFlags) =>
    run(command, async ({ reporter, task }) => {
      const { database, table, statement, columns } = await withInput(files, flags, (frame) =>
        inspect(frame, { ...statementOptions(flags), ...task, head: 0 }),
      );
      reporter.answer({ database, table, statement, columns }, () => statement.split("\n"));
    }),
  );
}
