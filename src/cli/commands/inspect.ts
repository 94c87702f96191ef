import type { Command } from "commander";
import { generateJob, type InputOptions, type InspectOptions, inspectTables } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { FILES_ARGUMENT, inputsOf, withInput } from "../input.js";
import { describeInspection } from "../inspect-text.js";
import { run } from "../run.js";

export function addInspect(program: Command): void {
  const command = addCommand(program, {
    name: "inspect",
    description: "show what was detected, each column's type and why, the first rows and the partitions",
    examples: [
      "inspect orders.csv",
      "inspect --chunk-rows 500000 --json 'exports/*.jsonl.gz'",
      "inspect --job --table shop.orders in/ > job.yaml",
    ],
  });
  command.argument(...FILES_ARGUMENT).action((files: string[]) =>
    run(command, async ({ reporter, task }) => {
      const options = { ...givenOptions<InputOptions & InspectOptions & { job?: boolean }>(command), ...task };
      if (options.job) {
        const job = await generateJob(inputsOf(files, options), options);
        return reporter.answer({ job }, () => job.trimEnd().split("\n"));
      }
      const tables = await withInput(files, options, (frame) => inspectTables(frame, options));
      if (!options.tablePerFile) return reporter.answer(tables[0]!, () => describeInspection(tables[0]!));
      reporter.answer({ tables }, () =>
        tables.flatMap((each) => [`TABLE ${each.table}`, ...describeInspection(each), ""]),
      );
    }),
  );
}
