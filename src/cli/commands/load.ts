import type { Command } from "commander";
import { type ConnectionOptions, type InputOptions, LoadError, type LoadOptions } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { FILES_ARGUMENT, withInput } from "../input.js";
import { describeFailedLoad, describeLoad, failuresOf, hasChangedRows } from "../load-text.js";
import { retryAdvice } from "../retry-advice.js";
import { Exit, run, withClient } from "../run.js";

export function addLoad(program: Command): void {
  const command = addCommand(program, {
    name: "load",
    description: "load the files into a table, and create it if it is missing",
    examples: [
      "load --db test --table t data.csv",
      "load --table shop.orders --mode upsert --key id changes.jsonl",
      "load --table shop.orders --once --quiet --max-errors 10 --rejects bad.csv 'in/*.csv.gz'",
    ],
  });
  command.argument(...FILES_ARGUMENT).action((files: string[]) =>
    run(command, async ({ reporter, task }) => {
      const options = givenOptions<ConnectionOptions & InputOptions & LoadOptions>(command);
      try {
        const summary = await withInput(files, options, (frame) =>
          withClient(options, task, (client) => client.load(frame, { ...options, ...task })),
        );
        reporter.summary(summary, () => describeLoad(summary));
        return Exit.Done;
      } catch (error) {
        if (!(error instanceof LoadError)) throw error;
        const { summary } = error;
        reporter.failure(
          failuresOf(summary, error.toJSON()),
          summary,
          describeFailedLoad(error, retryAdvice(summary, options)),
        );
        return hasChangedRows(summary) ? Exit.Partial : Exit.Failed;
      }
    }),
  );
}
