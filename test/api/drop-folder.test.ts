import { appendFileSync, readdirSync, statSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { workbook } from "../../scripts/lib/workbook.js";
import { connect, fromFile } from "../../src/index.js";
import { runCli } from "../support/cli.js";
import { type TempFolder, tempFolder } from "../support/files.js";
import { lines, tablesOf, throughProxy } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const MOVES = ["--move-to", "done", "--move-failed-to", "failed"];
const load = (folder: TempFolder, ...args: string[]) => runCli(["load", ...db.flags, ...args], { cwd: folder.dir });
const filesIn = (folder: TempFolder) =>
  readdirSync(folder.dir, { recursive: true, encoding: "utf8" })
    .filter((name) => statSync(folder.path(name)).isFile())
    .sort();

describe("moving files", () => {
  it("puts each where its outcome says, and keeps its folders", async () => {
    await db.sql("CREATE TABLE t (id INT)");
    const folder = tempFolder({ "in/x/a.csv": "id\n1\n", "in/y/a.csv": "id\n2\n", "in/y/b.csv": "id\nx\n" });
    const { status, stdout } = await load(folder, "--table", "t", "--json", ...MOVES, "in");
    expect([status, JSON.parse(stdout).moved.length]).toEqual([3, 3]);
    expect(filesIn(folder)).toEqual(["done/x/a.csv", "done/y/a.csv", "failed/y/b.csv"]);
    expect(await lines(db)).toEqual(["1", "2"]);
  });

  it("leaves a good file whose transaction another file failed", async () => {
    await db.sql("CREATE TABLE t (id INT)");
    const folder = tempFolder({ "in/a.csv": "id\n1\n", "in/b.csv": "id\nx\n" });
    expect((await load(folder, "--table", "t", "--transaction", "all", ...MOVES, "in")).status).toBe(1);
    expect(filesIn(folder)).toEqual(["failed/b.csv", "in/a.csv"]);
  });

  it("moves aside a lone file that cannot be opened", async () => {
    const folder = tempFolder({ "in/a.csv.gz": Buffer.from([0x1f, 0x8b, 8, 0, 1, 2]) });
    expect((await load(folder, "--table", "t", ...MOVES, "in")).status).toBe(1);
    expect(filesIn(folder)).toEqual(["failed/a.csv.gz"]);
  });

  it("leaves a file of unknown outcome, and the next run with --once moves it without loading it again", async () => {
    await db.sql("CREATE TABLE t (id INT)");
    const folder = tempFolder({ "in/a.csv": "id\n1\n" });
    const { proxy } = await throughProxy(db);
    void proxy.cutAfter(/^COMMIT/);
    const flags = ["--table", "t", "--once", "--retries", "0", ...MOVES, "in"];
    expect((await load(folder, "--port", `${proxy.port}`, ...flags)).status).toBe(3);
    expect(filesIn(folder)).toEqual(["in/a.csv"]);
    expect((await load(folder, ...flags)).status).toBe(0);
    expect([filesIn(folder), await lines(db)]).toEqual([["done/a.csv"], ["1"]]);
  });

  it("leaves a file that changed after it was read, and says so", async () => {
    await db.sql("CREATE TABLE t (id INT)");
    const folder = tempFolder({ "in/a.csv": "id\n1\n" });
    const client = await connect(db.options);
    const summary = await client.load(fromFile(folder.path("in")), {
      table: "t",
      moveTo: folder.path("done"),
      onProgress: ({ phase }) => phase === "committing" && appendFileSync(folder.path("in/a.csv"), "2\n"),
    });
    expect(summary).toMatchObject({ moved: [], warnings: [{ code: "INPUT_NOT_MOVED" }] });
    expect(filesIn(folder)).toEqual(["in/a.csv"]);
  });

  it("moves nothing in a dry run, and loads nothing if it could not move", async () => {
    const folder = tempFolder({ "in/a.csv": "id\n1\n", blocked: "" });
    expect((await load(folder, "--dry-run", ...MOVES, "in")).status).toBe(0);
    expect((await load(folder, "--move-to", "blocked/done", "in")).status).not.toBe(0);
    expect([filesIn(folder), await tablesOf(db)]).toEqual([["blocked", "in/a.csv"], []]);
  });
});

it("with no file to load, an overwrite deletes nothing and says nothing", async () => {
  await db.sql("CREATE TABLE t (id INT); INSERT INTO t VALUES (1)");
  const result = await load(tempFolder(), "--table", "t", "--mode", "overwrite", "--allow-empty", "--quiet", "*.csv");
  expect(result).toMatchObject({ status: 0, stdout: "", stderr: "" });
  expect(await lines(db)).toEqual(["1"]);
});

describe("--table-per-file", () => {
  it("gives each name a table, and one that fails does not stop the others", async () => {
    await db.sql("CREATE TABLE b (id INT)");
    const folder = tempFolder({
      "d/1/a.v2.csv": "name\nAda\n",
      "d/2/a.v2.jsonl": '{"name":"Lin"}\n',
      "d/b.csv": "other\n1\n",
      "d/c.csv": "qty\n2\n",
    });
    const { status, stdout, stderr } = await load(folder, "--table-per-file", "--json", "d");
    expect([status, JSON.parse(stdout)]).toMatchObject([
      3,
      { rowsLoaded: 3, tables: [{ table: "a_v2" }, { table: "b" }, { table: "c" }] },
    ]);
    expect(stderr).toContain("with --only d/b.csv\n");
    expect([await lines(db, "SELECT * FROM a_v2"), await lines(db, "SELECT * FROM c")]).toEqual([
      ["Ada", "Lin"],
      ["2"],
    ]);
  });

  it("shares --max-errors, and gives each table its own reject file", async () => {
    await db.sql("CREATE TABLE a (id INT); CREATE TABLE b (id INT); CREATE TABLE c (id INT)");
    const folder = tempFolder({ "d/a.csv": "id\n1\nx\n", "d/b.csv": "id\n2\ny\n", "d/c.csv": "id\n3\nz\n" });
    expect((await load(folder, "--table-per-file", "--max-errors", "2", "--rejects", "bad.csv", "d")).status).toBe(3);
    expect([folder.read("bad.a.csv"), folder.read("bad.b.csv")]).toEqual(["id\nx\n", "id\ny\n"]);
    expect(await lines(db, "SELECT * FROM c")).toEqual([]);
  });

  it("does not mix workbooks whose sheets have the default name", async () => {
    const book = (id: number) => workbook({ Sheet1: [["id"], [id]] });
    expect((await load(tempFolder({ "d/a.xlsx": book(1), "d/b.xlsx": book(2) }), "--table-per-file", "d")).status).toBe(
      0,
    );
    expect([await lines(db, "SELECT * FROM a"), await lines(db, "SELECT * FROM b")]).toEqual([["1"], ["2"]]);
  });

  it("names the table in the advice for a retry, where its files share a transaction", async () => {
    await db.sql("CREATE TABLE a (id INT)");
    const folder = tempFolder({ "d/1/a.csv": "id\n1\n", "d/2/a.csv": "id\nx\n", "d/b.csv": "id\n1\n" });
    const { stderr } = await load(folder, "--table-per-file", "--mode", "overwrite", "d");
    expect(stderr).toContain("--only FILE for each file of a.");
  });

  it("ddl prints a statement for each", async () => {
    const folder = tempFolder({ "a.csv": "x\n1\n", "b.csv": "y\n2\n" });
    const { stdout } = await runCli(["ddl", "--table-per-file", folder.dir]);
    expect(stdout.match(/CREATE TABLE \S+/g)).toEqual(["CREATE TABLE `a`", "CREATE TABLE `b`"]);
  });
});

it("the advice for a retry loads just what failed, also after another file has arrived", async () => {
  await db.sql("CREATE TABLE `in` (id INT, day INT)");
  const folder = tempFolder({ "in/day=1/b.csv": "id\n1\n", "in/day=2/it's.csv": "id\nx\n" });
  const { stderr } = await load(folder, "in");
  expect(stderr).toContain(`with --only 'in/day=2/it'\\''s.csv' --table in\n`);
  folder.write("in/day=0/a.csv", "id\n0\n");
  folder.write("in/day=2/it's.csv", "id\n2\n");
  expect((await load(folder, "in", "--only", "in/day=2/it's.csv", "--table", "in")).status).toBe(0);
  expect(await lines(db, "SELECT * FROM `in`")).toEqual(["1 1", "2 2"]);
});

it("the advice for a retry repeats the same command only where all that was loaded has moved away", async () => {
  await db.sql("CREATE TABLE t (id INT)");
  const advice = async (...flags: string[]) =>
    (await load(tempFolder({ "in/a.csv": "id\n1\n", "in/b.csv": "id\nx\n" }), "--table", "t", ...flags)).stderr;
  expect(await advice(...MOVES, "in")).toContain("fix them and run the same command.");
  expect(await advice("--move-failed-to", "failed", "in")).toMatch(/back from failed\.\n.*with --only in\/b\.csv\n/);
});

it("the advice for a retry gives no --only for a name that several inputs have", async () => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY)");
  const { stderr } = await load(tempFolder({ "a.csv": "id\n1\n" }), "--table", "t", "--jobs", "1", "a.csv", "a.csv");
  expect(stderr).toContain("Several inputs are named a.csv.");
  expect(stderr).not.toContain("--only");
});
