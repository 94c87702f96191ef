import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { formatRanges, widthOf } from "../../src/cli/text.js";
import { fromFile, inspect } from "../../src/index.js";
import { ALL_GROUPS, optionsOfCommand } from "../../src/options/catalogue.js";
import { numberRanges } from "../../src/options/value-types.js";
import { runCli } from "../support/cli.js";
import { tempFile, tempFolder } from "../support/files.js";
import { failure, lines, load, tablesOf } from "../support/loading.js";
import { sharedServer, useDatabase } from "../support/server.js";

const db = useDatabase();
const LATIN_1 = Buffer.from("id,s\n1,Zürich\n", "latin1");

it("no command has a flag or an option twice", () => {
  for (const command of new Set(ALL_GROUPS.flatMap(({ commands }) => commands))) {
    const options = optionsOfCommand(command);
    expect(new Set(options.map(({ flag }) => flag)).size, command).toBe(options.length);
    expect(new Set(options.map(({ name }) => name)).size, command).toBe(options.length);
  }
});

it("ranges of partitions are read as they are printed", () => {
  const property = fc.property(fc.uniqueArray(fc.nat(30), { minLength: 1 }), (numbers) => {
    numbers.sort((a, b) => a - b);
    expect(numberRanges.parse(formatRanges(numbers))).toEqual(numbers);
  });
  fc.assert(property, { seed: 1 });
});

it("an unknown option of the library is no error, and its warning names the nearest", async () => {
  const { warnings } = await load(db, "id\n1\n", { dryrun: true, null: ["x"] } as object);
  expect(warnings.map(({ code, message }) => `${code} ${message.split(" ").at(-1)}`)).toEqual([
    "OPTION_UNKNOWN dryRun",
    "OPTION_UNKNOWN nulls",
  ]);
  expect(await lines(db)).toEqual(["1"]);
});

describe("a doubtful guess", () => {
  it("warns once for many files, under --quiet too, and is in the summary", async () => {
    const folder = tempFolder({ "a.csv": LATIN_1, "b.csv": LATIN_1, "c.csv": LATIN_1 });
    const { stdout, stderr } = await runCli(["load", ...db.flags, "--table", "t", "--quiet", "--json", folder.dir]);
    expect(stderr).toMatch(/^warning: .*a\.csv.*--encoding.* \[GUESSED_ENCODING\]\n$/);
    expect(JSON.parse(stdout).warnings).toMatchObject([
      { code: "GUESSED_ENCODING", files: 3, file: folder.path("a.csv") },
    ]);
  });

  it("fails under strict, also as an option of the frame, until its flag is stated", async () => {
    expect(await failure(load(db, LATIN_1, { strict: true }))).toMatchObject({ code: "INPUT_AMBIGUOUS" });
    await expect(inspect(fromFile(tempFile("a.csv", LATIN_1), { strict: true }))).rejects.toThrow("--strict");
    expect(await tablesOf(db)).toEqual([]);
    expect((await load(db, LATIN_1, { strict: true, encoding: "windows-1252" })).warnings).toEqual([]);
  });
});

it("takes the mariadb client's flags, and a bare -h is help", async () => {
  const file = tempFile("t.csv", "id\n1\n");
  const calls = [
    ["-h", db.host, "-P", `${db.port}`, "-D", db.name],
    [`-h${db.host}`, `-P${db.port}`, `--database=${db.name}`],
    ["-S", sharedServer().socket, "--database", db.name],
  ];
  for (const flags of calls)
    expect(await runCli(["load", "-q", ...flags, file])).toMatchObject({ status: 0, stdout: "" });
  for (const flags of [["-h"], [file, "-h"], ["-h", "--db", "x"]])
    expect(await runCli(["load", ...flags])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Usage/) });
  expect(await lines(db)).toEqual(["1", "1", "1"]);
});

it.skipIf(process.platform !== "linux")("says so when the log cannot be written (needs /dev/full)", async () => {
  const { status, stderr } = await runCli([
    "load",
    ...db.flags,
    "-q",
    "--log-file",
    "/dev/full",
    tempFile("t.csv", "id\n1\n"),
  ]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^warning: .*--log-file.*\[LOG_INCOMPLETE\]\n$/)]);
  expect(await lines(db)).toEqual(["1"]);
});

it("inspect fits 80 columns, and shows a renamed column's source name", async () => {
  const names = [
    "Unit Price",
    "客户".repeat(30),
    ...Array.from({ length: 12 }, (_, index) => `a_long_column_name_${index}`),
  ];
  const file = tempFile(`${"long".repeat(30)}.csv`, `${names}\n${names.map(() => "订单".repeat(50))}\n`);
  const { stdout } = await runCli(["inspect", "--header", file]);
  expect(Math.max(...stdout.split("\n").map(widthOf))).toBeLessThanOrEqual(80);
  expect(stdout).toMatch(/Unit_Price .*\n {2}from "Unit Price"/);
});
