import { type Command, InvalidArgumentError } from "commander";
import type { LoadOptions } from "../../index.js";
import {
  addConnectionFlags,
  addExamples,
  addInputFlags,
  addOutputFlags,
  addPartitionFlags,
  addTableFlags,
  choice,
  type ConnectionFlags,
  connectionOptions,
  decimalNumber,
  type InputFlags,
  numberRanges,
  statementOptions,
  type TableFlags,
  wholeNumber,
  withInput,
} from "../flags.js";
import { describeLoad } from "../load-text.js";
import { run, withClient } from "../run.js";

type Flags = ConnectionFlags & InputFlags & TableFlags & LoadOptions;

export function addLoad(program: Command): void {
  const command = program.command("load").description("create the table if need be, and load the files into it");
  addTableFlags(command);
  command
    .addOption(choice("--create <what>", "what may be created (default: database)", ["database", "table", "none"]))
    .addOption(choice("--match <by>", "how columns are matched (default: name)", ["name", "position"]))
    .option("--evolve", "add the columns that the table lacks, and widen its types")
    .option("--split-by <column>", "create the table range-partitioned on this column")
    .option("--splits <n>", "into this many partitions (default: 8)", wholeNumber)
    .option("--sample-fraction <f>", "cut at quantiles of this share of the rows (default: 0.1)", decimalNumber)
    .optionsGroup("Rows:")
    .addOption(
      choice("--mode <mode>", "what to do with the rows (default: append)", [
        "append",
        "overwrite",
        "upsert",
        "update",
        "delete",
      ]),
    )
    .addOption(
      choice("--on-duplicate <action>", "where a key is there already (default: error)", [
        "error",
        "ignore",
        "replace",
      ]),
    )
    .option("--max-errors <n>", "set aside up to this many bad rows in all (default: 0)", wholeNumber)
    .option("--rejects <file>", "keep those rows here, with their reasons beside them")
    .option("--dry-run", "check every row and show the plan; change nothing");
  addPartitionFlags(command);
  command
    .option("--partitions <0,2-3>", "load only these partitions", numberRanges)
    .option("--shard <i/n>", "load every nth partition, from the ith (counting from 0)", shard)
    .option("--once", "skip what this table already got with --once")
    .option("--jobs <n>", "partitions at once (default: 1)", wholeNumber)
    .option("--lock-wait <seconds>", "how long to wait for a busy table (default: 600)", wholeNumber)
    .option("--retries <n>", "further tries after a lost connection (default: 5)", wholeNumber)
    .optionsGroup("Method:")
    .addOption(
      choice("--method <method>", "the way in (default: auto, the fastest that is atomic and exact)", [
        "auto",
        "load-data",
        "staged",
        "cpimport",
        "insert",
      ]),
    )
    .option("--cpimport <command>", "how to run cpimport, such as 'docker exec -i mcs1 cpimport'")
    .option("--batch-rows <n>", "rows in one INSERT (default: 1000)", wholeNumber)
    .option("--allow-lossy", "let a fast ColumnStore method change values, and count them");
  addInputFlags(command);
  addConnectionFlags(command);
  addOutputFlags(command);
  addExamples(
    command,
    "cs-export load --db test --table t data.csv",
    "cs-export load --table shop.orders --mode upsert --key id changes.jsonl",
    "cs-export load --table shop.orders --once --quiet --max-errors 10 --rejects bad.csv 'in/*.csv.gz'",
  );
  command.action((files: string[], flags: Flags) =>
    run(command, async ({ reporter, task }) => {
      const summary = await withInput(files, flags, (frame) =>
        withClient(connectionOptions(flags), task, (client) =>
          client.load(frame, { ...flags, ...statementOptions(flags), ...task }),
        ),
      );
      reporter.summary(summary, () => describeLoad(summary));
    }),
  );
}

function shard(text: string): LoadOptions["shard"] {
  const [, index, count] = /^(\d+)\/(\d+)$/.exec(text) ?? [];
  if (!index || !count) throw new InvalidArgumentError("Write it like 0/4.");
  return { index: Number(index), count: Number(count) };
}
