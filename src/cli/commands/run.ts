import type { Command } from "commander";
import { JobError, type JobOptions, type JobSummary, runJob } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { describeLoad, failuresOf, hasChangedRows } from "../load-text.js";
import { Exit, run } from "../run.js";
import { counted, duration } from "../text.js";

export function addRun(program: Command): void {
  const command = addCommand(program, {
    name: "run",
    description: "run the loads of a job file, in order",
    examples: ["run --dry-run job.yaml", "run --quiet job.yaml"],
  });
  command.argument("<job>", "a YAML file; inspect --job writes one").action((file: string) =>
    run(command, async ({ reporter, task }) => {
      try {
        const summary = await runJob(file, { ...givenOptions<JobOptions>(command), ...task });
        reporter.summary(summary, () => describeJob(summary));
        return Exit.Done;
      } catch (error) {
        if (!(error instanceof JobError)) throw error;
        const { loads } = error.summary;
        const errors = loads.flatMap((load) => (load.error ? failuresOf(load.summary, load.error) : []));
        reporter.failure(errors.length > 0 ? errors : [error.toJSON()], error.summary, describeJob(error.summary));
        return loads.some(({ summary }) => summary && hasChangedRows(summary)) ? Exit.Partial : Exit.Failed;
      }
    }),
  );
}

function describeJob({ loads, seconds, dryRun, rowsLoaded, rowsChecked }: JobSummary): string[] {
  const done = loads.filter(({ status }) => status === "done").length;
  const rows = dryRun ? `${counted(rowsChecked, "row")} checked` : `${counted(rowsLoaded, "row")} loaded`;
  return [
    ...loads.flatMap(({ name, status, summary }) => {
      const isWorthShowing = summary && (status === "done" || hasChangedRows(summary));
      return [`${name}: ${status}`, ...(isWorthShowing ? describeLoad(summary).map((line) => `  ${line}`) : [])];
    }),
    `${done} of ${counted(loads.length, "load")} done: ${rows} in ${duration(seconds)}`,
  ];
}
