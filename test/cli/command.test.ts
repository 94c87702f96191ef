import { execFile, execFileSync } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { CLI, isolatedEnvironment } from "../../scripts/lib/environment.js";
import { runCli, spawnCli } from "../support/cli.js";
import { fixture, tempFile, tempFolder } from "../support/files.js";
import { account, count, lines } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const load = (...args: string[]) => runCli(["load", ...db.flags, "--table", "t", ...args]);

it("ends each statement of ddl with a semicolon, so that a client can run them", async () => {
  const files = [tempFile("first.csv", "id\n1\n"), tempFile("second.csv", "name\na\n")];
  const { stdout } = await runCli(["ddl", "--engine", "InnoDB", "--table-per-file", ...files]);
  expect(stdout).toMatch(/utf8mb4;\n$/);
  await db.sql(stdout);
  expect(await lines(db, "SHOW TABLES")).toEqual(["first", "second"]);
});

describe("load", () => {
  it("prints nothing under --quiet unless it fails, and then all that it held back", async () => {
    expect(await load("--quiet", tempFile("a.csv", "id\n1\n"))).toMatchObject({ status: 0, stdout: "", stderr: "" });
    const failed = await load("--quiet", tempFile("a.csv", Buffer.from("id\nzéro\n", "latin1")));
    expect([failed.status, failed.stderr]).toEqual([
      1,
      expect.stringMatching(/^warning: .*--encoding.*\nerror: .*line 2, column id, value "zéro"/),
    ]);
  });

  it("exits with 3 after a partial load, and prints the flags that load the rest", async () => {
    await db.sql("CREATE TABLE t (id INT)");
    const { status, stdout, stderr } = await load(
      "--json",
      "--chunk-rows",
      "1",
      tempFile("a.csv", "id\n0\nx\nx\n3\nx\n"),
    );
    expect([status, stderr]).toEqual([3, expect.stringContaining("--partitions 1-2,4")]);
    expect(JSON.parse(stdout)).toMatchObject({
      rowsLoaded: 2,
      rowsFailed: 3,
      error: { code: "BAD_ROW", line: 3, column: "id", value: "x" },
    });
  });

  it("names the table after the file", async () => {
    await runCli(["load", ...db.flags, tempFile("2024 sales.csv", "id\n1\n")]);
    expect(await lines(db, "SELECT * FROM p_2024_sales")).toEqual(["1"]);
  });

  it("writes a log of JSON lines, without the password", async () => {
    const { options } = await account(db, "ALL");
    const log = tempFolder();
    const url = `mariadb://${options.user}:pw@${db.host}:${db.port}/${db.name}`;
    await runCli(["load", "--url", url, "--log-file", log.path("log"), "--log-level", "trace", fixture("orders.csv")]);
    expect(JSON.parse(log.read("log").trim().split("\n").at(-1)!)).toMatchObject({
      msg: "done",
      summary: { rowsLoaded: 20 },
    });
    expect(log.read("log")).not.toContain(":pw");
  });
});

it.skipIf(process.platform !== "linux")(
  "shows progress on a terminal, within its width (needs util-linux's script)",
  async () => {
    const slowInput = `(echo id; seq 100000; sleep 1.5)`;
    const command = `stty cols 30; ${slowInput} | "${process.execPath}" "${CLI}" load ${db.flags.join(" ")} --table t`;
    const env = { ...isolatedEnvironment(tempFolder().dir), TERM: "xterm" };
    const { stdout } = await promisify(execFile)("script", ["-qec", command, "/dev/null"], { env });
    const shown = stdout.match(/scanning [\d,]+ rows[\w,/ ]*/g) ?? [];
    expect([shown.length > 0, shown.filter((line) => line.length > 27), await count(db)]).toEqual([true, [], 100_000]);
  },
);

it("lets no control character of a file reach the terminal", async () => {
  await db.sql("CREATE TABLE t (id INT)");
  const file = tempFile("a\x1b[2J.json", JSON.stringify([{ id: "\x1b]0;x\x07\x9b\u202e" }]));
  for (const { stdout, stderr } of [await load(file), await load("--json", file), await runCli(["inspect", file])]) {
    expect(stdout + stderr).toContain("\\u001b]0;x");
    expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
  }
});

it.each([["--password=secret"], ["-psecret"], ["--uri=mariadb://u:secret@h"]])("does not echo %s", async (flag) => {
  const { status, stdout, stderr } = await load("--json", flag);
  expect([status, JSON.parse(stdout).error.code]).toEqual([2, "USAGE"]);
  expect(stdout + stderr).not.toContain("secret");
});

it("ends quietly when its reader has gone", async () => {
  await db.sql("CREATE TABLE t AS SELECT seq FROM seq_1_to_200000");
  const { child, result } = spawnCli(["unload", ...db.flags, "--table", "t"]);
  child.stdout.once("data", () => child.stdout.destroy());
  expect(await result).toMatchObject({ status: 0, stderr: "" });
});

it("table exists tells a missing table from a server that it could not ask", async () => {
  const exists = async (...flags: string[]) =>
    (await runCli(["table", "exists", ...db.flags, "--table", "t", ...flags])).status;
  expect([
    await exists(),
    await exists("--user", "nobody_at_all"),
    await db.sql("CREATE TABLE t (a INT)").then(() => exists()),
  ]).toEqual([1, 2, 0]);
});

it("doctor names the privileges that an account lacks, and fails where it cannot load", async () => {
  const doctor = async (user: string) =>
    runCli(["doctor", "--json", ...db.flags, "--user", user], {
      env: { CS_EXPORT_PASSWORD: user === "root" ? "" : "pw" },
    });
  const rights = ({ stdout }) => JSON.parse(stdout).findings.find(({ check }) => check === "rights");
  expect(rights(await doctor("root")).status).toBe("ok");
  const limited = await doctor((await account(db, "SELECT, DELETE")).options.user);
  expect([limited.status, rights(limited).advice]).toEqual([
    1,
    expect.stringContaining("GRANT INSERT, UPDATE, CREATE, CREATE TEMPORARY TABLES, ALTER, DROP ON"),
  ]);
});

it("completes commands, flags and choices in bash", async () => {
  const { stdout: script } = await runCli(["completion", "bash"]);
  const complete = (line: string) =>
    execFileSync(
      "bash",
      [
        "-c",
        `${script}\nCOMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _cs_export; echo "\${COMPREPLY[*]}"`,
        "-",
        ...line.split(" "),
      ],
      { encoding: "utf8" },
    ).trim();
  expect(
    [
      "cs-export lo",
      "cs-export table tr",
      "cs-export load --mode up",
      "cs-export table drop --if",
      "cs-export ddl a",
    ].map(complete),
  ).toEqual(["load", "truncate", "upsert update", "--if-exists", ""]);
});
