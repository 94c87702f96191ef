import type { Command } from "commander";
import type { ConnectionOptions, InputOptions, Verification, VerifyOptions } from "../../index.js";
import { addCommand, givenOptions } from "../flags.js";
import { FILES_ARGUMENT, withInput } from "../input.js";
import { Exit, run, withClient } from "../run.js";
import { alignedLines, clipped, counted, duration, grouped } from "../text.js";

const WIDEST_VALUE = 40;

export function addVerify(program: Command): void {
  const command = addCommand(program, {
    name: "verify",
    description: "compare the files with the table's rows: exit with 0 if equal, 1 if not, 2 if it could not tell",
    examples: [
      "verify --table shop.orders orders.csv",
      `verify --table shop.orders --where "day = '2024-03-01'" today.csv`,
    ],
  });
  command.argument(...FILES_ARGUMENT).action((files: string[]) =>
    run(
      command,
      async ({ reporter, task }) => {
        const options = givenOptions<ConnectionOptions & InputOptions & VerifyOptions>(command);
        const result = await withInput(files, options, (frame) =>
          withClient(options, task, (client) => client.verify(frame, { ...options, ...task })),
        );
        if (!result.equal) reporter.aside(describeDifferences(result));
        reporter.summary(result, () => (result.equal ? [describeAgreement(result)] : []));
        return result.equal ? Exit.Done : Exit.Failed;
      },
      Exit.WrongCall,
    ),
  );
}

function describeAgreement({ database, table, tableRows, columns, seconds }: Verification): string {
  const size = `${counted(tableRows, "row")} of ${counted(columns.length, "column")}`;
  return `The files and ${database}.${table} are equal: ${size}, compared in ${duration(seconds)}`;
}

function describeDifferences(result: Verification): string[] {
  const { database, table, fileRows, tableRows, rowsMissing, rowsExtra, missing, extra, columns } = result;
  const heading = (what: string, count: number, listed: number): string[] =>
    count === 0 ? [] : [`${counted(count, "row")} ${what}${listed < count ? `; ${listed} of them` : ""}:`];
  const places = missing.map(({ file, line, row, column, reason }) => {
    const place = `${file}, ${line === undefined ? `row ${row}` : `line ${line}`}`;
    return reason === undefined ? place : `${place}${column === undefined ? "" : `, column ${column}`}: ${reason}`;
  });
  const values = extra.map((cells) =>
    cells.map((cell) => (cell === null ? "NULL" : clipped(JSON.stringify(cell), WIDEST_VALUE))),
  );
  return [
    `The files (${grouped(fileRows)} rows) and ${database}.${table} (${grouped(tableRows)} rows) differ.`,
    ...heading("missing from the table", rowsMissing, missing.length),
    ...places.map((place) => `  ${place}`),
    ...heading("only in the table", rowsExtra, extra.length),
    ...(extra.length > 0 ? alignedLines([columns, ...values]).map((line) => `  ${line}`) : []),
  ];
}
