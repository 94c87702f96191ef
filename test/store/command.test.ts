import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { runCli, spawnCli } from "../support/cli.js";
import { tempFolder } from "../support/files.js";
import { count, eventually, lines } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { list, textOf } from "./support.js";

const db = useDatabase();
const args = (command: string, ...flags: string[]) => [
  "load",
  ...db.flags,
  "--table",
  "t",
  ...flags,
  "--from-command",
  command,
];

test("it runs once for all passes, its stderr shows, and its words do not", async () => {
  const folder = tempFolder();
  const command = "echo run >> runs; echo working >&2; echo id > /dev/stdout; seq 3 # hunter2";
  const { status, stdout, stderr } = await runCli(args(command, "--once", "--json"), { cwd: folder.dir });
  expect([status, folder.read("runs"), await lines(db)]).toEqual([0, "run\n", ["1", "2", "3"]]);
  expect(stderr).toContain("working");
  expect(stdout + stderr + (await lines(db, "SELECT * FROM cs_export_ledger"))).not.toContain("hunter2");
});

test.each([
  ["echo id; seq 200000; exit 7", []],
  ["(echo id; seq 200000; exit 7) | cat", ["--chunk-rows", "1000"]],
  ["(echo id; exit 7) | cat; echo 1", ["--max-errors", "5"]],
  ["(echo id; echo 1) | gzip; exit 7", []],
  [`echo '[{"id":1}]'; exit 7`, []],
  ["exit 7", ["--allow-empty"]],
])("nothing commits from: %s %j", async (command, flags) => {
  await db.sql("CREATE TABLE t (id INT)");
  const { status, stderr } = await runCli(args(command, ...flags));
  expect([status, stderr, await count(db)]).toEqual([1, expect.stringContaining("exit status 7"), 0]);
});

test.for([
  ["SIGINT", 130],
  ["SIGTERM", 143],
] as const)("%s reaches every part of the pipeline", async ([signal, status]) => {
  await db.sql("CREATE TABLE t (id INT)");
  const part = (name: string) =>
    `(trap 'touch ${name}.got; exit' ${signal}; touch ${name}.up; echo id; echo 1; sleep 50 & wait)`;
  const folder = tempFolder();
  const { child, result } = spawnCli(args(`${part("a")} | ${part("b")}`), { cwd: folder.dir });
  const seen = (state: string) => ["a", "b"].map((name) => existsSync(folder.path(`${name}.${state}`)));
  await eventually(async () => expect(seen("up")).toEqual([true, true]));
  child.kill(signal);
  expect([(await result).status, seen("got"), await count(db)]).toEqual([status, [true, true], 0]);
});

test("what ~/.bashrc prints is no data", async () => {
  const home = tempFolder({ ".bashrc": "echo Welcome\n" });
  await runCli(args("echo id; echo 1"), { stdin: "", env: { HOME: home.dir } });
  expect(await lines(db)).toEqual(["1"]);
});

test("a failed load stops the command", async () => {
  await db.sql("CREATE TABLE t (id INT)");
  const { status, stderr } = await runCli(args("echo id; echo 1; echo x; yes 2"));
  expect([status, stderr]).toEqual([1, expect.stringContaining("line 3")]);
});

test("it runs in the directory given, and takes no file beside it", async () => {
  const { dir } = tempFolder({ "a.csv": "id\n" });
  expect(await textOf((await list([], { fromCommand: "cat a.csv", cwd: dir })).stored)).toBe("id\n");
  const { stored } = await list([], { fromCommand: "true", cwd: `${dir}/none` });
  await expect(textOf(stored)).rejects.toMatchObject({ code: "INPUT_UNREADABLE" });
  await expect(list(dir, { fromCommand: "true" })).rejects.toMatchObject({ code: "USAGE" });
});
