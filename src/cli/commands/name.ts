import type { Command } from "commander";
import { parseTableColumnNameToCSConvention } from "../../index.js";
import { addCommand } from "../flags.js";
import { run } from "../run.js";

export function addName(program: Command): void {
  const command = addCommand(program, {
    name: "name",
    description: "print each name as a new table or column would get it",
    examples: ["name 'Unit Price' order 1960"],
  });
  command.argument("<text...>", "the names").action((texts: string[]) =>
    run(command, ({ reporter }) => {
      const names = texts.map(parseTableColumnNameToCSConvention);
      return Promise.resolve(reporter.answer({ names }, () => names));
    }),
  );
}
