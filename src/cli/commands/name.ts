import type { Command } from "commander";
import { parseTableColumnNameToCSConvention } from "../../index.js";
import { addExamples, addOutputFlags } from "../flags.js";
import { run } from "../run.js";

export function addName(program: Command): void {
  const command = program
    .command("name")
    .description("print each name as a new table or column would get it")
    .argument("<text...>", "the names");
  addOutputFlags(command);
  addExamples(command, "cs-export name 'Unit Price' order 1960");
  command.action((texts: string[]) =>
    run(command, ({ reporter }) => {
      const names = texts.map(parseTableColumnNameToCSConvention);
      return Promise.resolve(reporter.answer({ names }, () => names));
    }),
  );
}
