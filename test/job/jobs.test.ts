import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../../scripts/lib/environment.js";
import { JobError, runJob } from "../../src/index.js";
import { runCli } from "../support/cli.js";
import { tempFolder } from "../support/files.js";
import { failure, lines, tablesOf } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();

function job(text: string, files: Record<string, string> = {}) {
  const folder = tempFolder({ "job.yaml": text, ...files });
  const run = (env = {}, ...flags: string[]) =>
    runCli(["run", ...flags, folder.path("job.yaml")], { env: { CS_EXPORT_URL: db.url, ...env } });
  return { folder, run };
}

describe("run", () => {
  it("runs each load over the defaults, with paths from the job's folder, and is safe to repeat", async () => {
    const { run } = job(
      `defaults: { once: true, set: { zip: 00712 } }
loads:
  - { files: a.csv, table: t, decimal: ',', set: { shop: '\${SHOP}' } }
  - { files: [in], table: u, no-header: true, null: [NULL, no] }
`,
      { "a.csv": "id;v\n1;1.200\n", "in/b.csv": "5,NULL\n6,no\n7,yes!\n" },
    );
    const first = await run({ SHOP: "north" }, "--json");
    expect([first.status, JSON.parse(first.stdout)]).toMatchObject([
      0,
      { rowsLoaded: 4, loads: [{ status: "done" }, {}] },
    ]);
    expect((await run({ SHOP: "north" })).stdout).toContain("2 of 2 loads done: 0 rows loaded");
    expect(await lines(db, "SELECT id, v + 0e0, zip, shop FROM t")).toEqual(["1 1200 00712 north"]);
    expect(await lines(db, "SELECT * FROM u")).toEqual(["5 NULL 00712", "6 NULL 00712", "7 yes! 00712"]);
  });

  it.each([
    ["  - files: a.csv\n    tabel: u", /line 5: unknown key tabel.*\n.*nearest key is table/],
    ["  - files: a.csv\n    jobs: many", /line 5: jobs is not valid/],
    ["  - files: a.csv\n    jobs: 0", /line 5: jobs is not valid.*\n.*at least 1/],
    ["  - files: a.csv\n    mode: upsert\n    on-duplicate: ignore", /line 6: --on-duplicate has no meaning/],
    ["  - files: a.csv\n    encoding: klingon", /line 5: .*klingon/],
    ["  - files: a.csv\n    table: ${UNSET}", /line 5.*\n.*UNSET is not set/],
    ["  - files: a.csv\n    table:", /line 5: a key has no value/],
    ["  - files: a.csv\n    files: b.csv", /line 5: not valid YAML/],
    ["  - files: *.csv", /not valid YAML.*\n.*quotes/],
    ["  - table: u", /line 4: this load names no input/],
    ["  - files: a.csv\n    table-options: COMMENT '${HOME}'", /line 5.*\n.*takes no/],
    ["  - files: a.csv\n    password: hunter2", /line 5.*\n.*password-file/],
    ["  - files: a.csv\n    url: mariadb://u:hunter2@127.0.0.1:1/d", /line 5.*\n.*no password/],
    ["version: 2", /line 4: this release reads jobs of version 1/],
  ])("runs nothing, and names the line, for %j", async (rest, message) => {
    const { run } = job(`loads:\n  - files: a.csv\n    table: t\n${rest}\n`, { "a.csv": "id\n1\n" });
    const { status, stderr } = await run();
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
    expect(stderr).not.toContain("hunter2");
    expect(await tablesOf(db)).toEqual([]);
  });

  const WITH_A_FAILURE = "loads:\n  - { files: missing.csv, table: u }\n  - { files: a.csv, table: t }\n";

  it("goes on after a failed load, and exits with 3", async () => {
    const { status, stderr } = await job(WITH_A_FAILURE, { "a.csv": "id\n1\n" }).run({}, "--quiet");
    expect([status, stderr]).toEqual([3, expect.stringMatching(/missing.csv[^]*u: failed\nt: done/)]);
    expect(await lines(db)).toEqual(["1"]);
  });

  it("stops there if the job says so, and the library rejects with the summary", async () => {
    const { folder, run } = job(`stop-on-error: true\n${WITH_A_FAILURE}`, { "a.csv": "id\n1\n" });
    expect((await run()).status).toBe(1);
    const error = await failure(runJob(folder.path("job.yaml"), db.options));
    expect(error).toBeInstanceOf(JobError);
    expect(error).toMatchObject({
      code: "INPUT_NOT_FOUND",
      summary: { loads: [{ status: "failed" }, { status: "not-run" }] },
    });
    expect(await tablesOf(db)).toEqual([]);
  });

  it("checks every load under --dry-run, and changes nothing", async () => {
    await db.sql("CREATE TABLE u (id INT)");
    const { run } = job(
      "stop-on-error: true\ndefaults: { dry-run: false, move-to: done }\nloads: [{ files: b.csv, table: u }, { files: a.csv, table: t }]",
      {
        "a.csv": "id\n1\n",
        "b.csv": "id\nx\n",
      },
    );
    const { status, stdout } = await run({}, "--dry-run", "--json");
    expect([status, JSON.parse(stdout)]).toMatchObject([1, { rowsChecked: 1, error: { line: 2 } }]);
    expect(await tablesOf(db)).toEqual(["u"]);
  });

  it("takes the server of --url in place of the job's own", async () => {
    const { run } = job("loads: [{ files: a.csv, table: t, socket: no.sock }]", { "a.csv": "id\n1\n" });
    expect(await run({}, "--url", db.url)).toMatchObject({ status: 0 });
    expect(await lines(db)).toEqual(["1"]);
  });

  it("takes the database of --db in place of the job's own", async () => {
    const { run } = job("loads: [{ files: a.csv, table: t, db: elsewhere, create: table }]", { "a.csv": "id\n1\n" });
    expect(await run({}, "--db", db.name)).toMatchObject({ status: 0, stderr: expect.not.stringContaining("warning") });
    expect(await lines(db)).toEqual(["1"]);
  });

  it("takes nothing but the connection from a program's options", async () => {
    const { folder } = job("loads: [{ files: a.csv, table: t }]", { "a.csv": "id\n1\n" });
    const options = { url: db.url, table: "other", mode: "overwrite" };
    for (let run = 0; run < 2; run++) await runJob(folder.path("job.yaml"), options);
    expect([await tablesOf(db), await lines(db)]).toEqual([["t"], ["1", "1"]]);
  });

  it("keeps a variable text, in a constant and in a command", async () => {
    const value = `a  b'; touch made; "$(touch made)" {file} *`;
    const { folder, run } = job(`loads:
  - table: t
    delimiter: '|'
    quote: ''
    header: true
    set: { d: '\${V}' }
    from-command: >-
      echo 'a|b|c'; printf '%s|%s|%s\\n' \${V} "\${V}" '\${V}'
`);
    expect(await run({ V: value })).toMatchObject({ status: 0 });
    expect(await db.rows("SELECT * FROM t")).toEqual([[value, value, value, value]]);
    expect(() => folder.read("made")).toThrow("ENOENT");
  });
});

describe("inspect --job", () => {
  it("makes tomorrow's file read as today's, or fail", async () => {
    const folder = tempFolder({ "in/a.csv": "id;day;v\n1;31/01/2024;1.234,50\n" });
    const cli = (...args: string[]) => runCli(args, { cwd: folder.dir, env: { CS_EXPORT_URL: db.url } });
    folder.write("job.yaml", (await cli("inspect", "--job", "--table", "t", "in")).stdout);
    expect(parse(folder.read("job.yaml"))).toMatchObject({
      version: 1,
      loads: [{ files: ["in"], delimiter: ";", header: true, decimal: ",", "date-order": "dmy", strict: true }],
    });
    expect((await cli("run", "job.yaml")).status).toBe(0);
    folder.write("in/a.csv", "id;day;v\n2;01/02/2024;2.500\n");
    expect((await cli("run", "job.yaml")).status).toBe(0);
    folder.write("in/a.csv", "id;day;v\n3;02/13/2024;1\n");
    expect((await cli("run", "job.yaml")).status).toBe(1);
    expect(await lines(db, "SELECT id, day, v + 0e0 FROM t")).toEqual(["1 2024-01-31 1234.5", "2 2024-02-01 2500"]);
  });

  it.each([
    ["a later guess about one file", { "in/a.csv": "\nid,weight\nno,kg\n1,2\n3,4\n" }, [], 3],
    [
      "ASCII beside a code page",
      { "in/a.csv": "id,city\n1,Bern\n", "in/b.csv": Buffer.from("id,city\n2,Zürich\n", "latin1") },
      [],
      2,
    ],
    ["files of two formats", { "in/a.csv": "id,city\n1,Bern\n", "in/b.jsonl": '{"id":2,"city":"Biel"}\n' }, [], 2],
    ["a stated list", { "in/a.csv": "id\n1\n", "in/README": "x", "in/a.log": "x" }, ["--skip-files", "*.log"], 1],
  ])("runs strictly with %s", async (_, files, flags, rowsLoaded) => {
    const folder = tempFolder(files);
    const cli = (...args: string[]) => runCli(args, { cwd: folder.dir, env: { CS_EXPORT_URL: db.url } });
    folder.write("job.yaml", (await cli("inspect", "--job", "--table", "t", ...flags, "in")).stdout);
    expect(JSON.parse((await cli("run", "--json", "job.yaml")).stdout)).toMatchObject({ rowsLoaded, warnings: [] });
  });

  it("runs with --table-per-file where one table's column needs a stated type", async () => {
    const folder = tempFolder({ "in/a.csv": "id,day\n1,01/02/2024\n", "in/b.csv": "id,n\n1,2\n" });
    const cli = (...args: string[]) => runCli(args, { cwd: folder.dir, env: { CS_EXPORT_URL: db.url } });
    folder.write("job.yaml", (await cli("inspect", "--job", "--table-per-file", "in")).stdout);
    expect((await cli("run", "job.yaml")).status).toBe(0);
    expect(await lines(db, "SELECT day, n FROM a, b")).toEqual(["01/02/2024 2"]);
    expect((await cli("ddl", "--table-per-file", "--type", "dya=TEXT", "in")).stderr).toContain("--type names dya");
  });

  it("settles a doubtful guess, and keeps odd names and characters", async () => {
    const folder = tempFolder({ "a.${x}.txt": Buffer.from("id\x01city\n1\x01Zürich\n", "latin1") });
    const cli = (...args: string[]) => runCli(args, { cwd: folder.dir, env: { CS_EXPORT_URL: db.url } });
    folder.write("job.yaml", (await cli("inspect", "--job", "a.${x}.txt")).stdout);
    expect(await cli("run", "--quiet", "job.yaml")).toMatchObject({ status: 0, stderr: "" });
    expect(await lines(db, `SELECT * FROM ${(await tablesOf(db))[0]}`)).toEqual(["1 Zürich"]);
  });
});

it("the package's JSON Schema has the flags of load, and no password", () => {
  const { properties } = JSON.parse(readFileSync(join(ROOT, "dist/job.schema.json"), "utf8")).definitions.load;
  expect(properties.mode.anyOf[0].enum).toContain("upsert");
  expect(Object.keys(properties)).toEqual(expect.arrayContaining(["files", "chunk-rows", "null", "no-header", "db"]));
  expect(properties).not.toHaveProperty("password");
});
