import { spawn } from "node:child_process";
import { once } from "node:events";
import { abortedError, CsExportError, messageOf, throwIfAborted } from "../../base/errors.js";
import { inform, type TaskOptions } from "../../base/task.js";
import type { Spool } from "../../base/spool.js";
import { childEnvironment, cpimportArguments, type CpimportCommand } from "./cpimport-command.js";
import { checkReport, type CpimportReport } from "./cpimport-report.js";
import { troubleForCpimport } from "./fast-ways.js";
import type { WriteJob, Writer } from "./writer.js";

const KEPT_OUTPUT = 64 << 10;
const SMALLEST_READ_BUFFER = 1 << 20;

/** Checks the whole partition into a spool file, which then is cpimport's stdin: our death cannot cut it short. */
export function cpimportWriter(command: CpimportCommand): Writer {
  return {
    method: "cpimport",
    changes: ["emptyStrings", "nullMarkerTexts", "nullsWithDefault", "foreignText"],
    troubleWith: troubleForCpimport,
    async write(job) {
      const spooled = (await job.input.spool("alone"))!;
      const rows = job.input.stats.good;
      const readBuffer = job.input.stats.notes.has("longRows") ? 2 * spooled.longestBatch : SMALLEST_READ_BUFFER;
      return job.selfCommitting(async () => {
        if (rows === 0) return;
        const args = cpimportArguments(command, ownArguments(job, readBuffer));
        checkReport(await run(args, spooled.rows, command, job.settings), rows, command);
      });
    },
  };
}

function ownArguments({ into: { database, table } }: WriteJob, readBuffer: number): string[] {
  if (!/^\w+$/.test(database + table)) {
    throw new CsExportError("METHOD_UNAVAILABLE", "cpimport is given only names of letters, digits and _", {
      hint: "Leave out --method.",
    });
  }
  return [
    "-s",
    "\\t",
    "-E",
    '"',
    "-C",
    "\\",
    "-e",
    "0",
    "-S",
    "-T",
    "+00:00",
    "-c",
    String(readBuffer),
    database,
    table,
  ];
}

async function run(
  [program = "", ...args]: string[],
  rows: Spool,
  command: CpimportCommand,
  task: TaskOptions,
): Promise<CpimportReport> {
  const { fd } = await rows.asFile();
  throwIfAborted(task.signal);
  // In a process group of its own, so that Ctrl-C reaches it only as we decide.
  const child = spawn(program, args, { stdio: [fd, "pipe", "pipe"], detached: true, env: childEnvironment() });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text: string) => (output = (output + text).slice(-KEPT_OUTPUT)));
  }
  const stop = (): void => {
    if (command.isDirect) child.kill("SIGTERM");
    else inform(task, "waiting for cpimport to finish: stopping it from here would commit a part of the rows");
  };
  task.signal?.addEventListener("abort", stop, { once: true });
  try {
    const [status, signal] = (await once(child, "close")) as [number | null, string | null];
    if (status !== 0 && command.isDirect && task.signal?.aborted) throw abortedError(task.signal);
    return { status, signal, output };
  } catch (error) {
    if (error instanceof CsExportError) throw error;
    throw new CsExportError("CPIMPORT_FAILED", `cannot run ${program}: ${messageOf(error)}`, {
      hint: "Check --cpimport.",
    });
  } finally {
    task.signal?.removeEventListener("abort", stop);
  }
}
