import type { Command } from "commander";
import type { ConnectionOptions } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { Exit, run, withClient } from "../run.js";

export function addDoctor(program: Command): void {
  const command = addCommand(program, {
    name: "doctor",
    description: "check whether this account can load into a database or table, by which method, and what to fix",
    examples: ["doctor --host db1 --user loader --db shop"],
  });
  command.action(() =>
    run(command, async ({ reporter, task }) => {
      const { table, cpimport, ...connection } = givenOptions<
        ConnectionOptions & { table?: string; cpimport?: string }
      >(command);
      const diagnosis = await withClient(connection, task, (client) => client.doctor({ table, cpimport, ...task }));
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
