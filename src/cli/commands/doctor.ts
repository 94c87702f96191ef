import type { Command } from "commander";
import {
  addConnectionFlags,
  addExamples,
  addNameFlags,
  addOutputFlags,
  type ConnectionFlags,
  connectionOptions,
} from "../flags.js";
import { Exit, run, withClient } from "../run.js";

export function addDoctor(program: Command): void {
  const command = program
    .command("doctor")
    .description("check whether this account can load into this server, by which method, and what to mend")
    .option("--cpimport <command>", "how to run cpimport, as for load");
  addNameFlags(command, "check the rights on this table, not on the whole database");
  addConnectionFlags(command);
  addOutputFlags(command);
  addExamples(command, "cs-export doctor --host db1 --user loader --db shop");
  command.action((flags: ConnectionFlags & { table?: string; cpimport?: string }) =>
    run(command, async ({ reporter, task }) => {
      const { table, cpimport } = flags;
      const diagnosis = await withClient(connectionOptions(flags), task, (client) =>
        client.doctor({ table, cpimport, ...task }),
      );
      const lines = (): string[] =>
        diagnosis.findings.flatMap(({ status, check, detail, advice }) => [
          `${status.padEnd(5)} ${check.padEnd(13)} ${detail}`,
          ...(advice ? [`${" ".repeat(20)}${advice}`] : []),
        ]);
      reporter[diagnosis.canLoad ? "summary" : "answer"](diagnosis, lines);
      return diagnosis.canLoad ? Exit.Done : Exit.Failed;
    }),
  );
}
