import { describe, expect, it } from "vitest";
import { spawnCli } from "../support/cli.js";
import { tempFile } from "../support/files.js";
import {
  account,
  count,
  csvOf,
  eventually,
  failure,
  lines,
  load,
  manyRows,
  tablesOf,
  throughProxy,
} from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();

describe("columns", () => {
  it("that the file lacks take their defaults, and the server fills its own", async () => {
    await db.sql(
      "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, `Unit Price` INT, twice INT AS (2 * `Unit Price`), d INT DEFAULT 7)",
    );
    await load(db, "unit_price,twice,id\n5,0,\n6,0,0\n");
    expect(await lines(db)).toEqual(["0 6 12 7", "1 5 10 7"]);
  });

  it("that need a value are asked for", async () => {
    await db.sql("CREATE TABLE t (a INT, b INT NOT NULL)");
    expect(await failure(load(db, "a\n1\n"))).toMatchObject({
      code: "COLUMN_MISMATCH",
      reason: expect.stringContaining("column b"),
    });
  });

  it("that appear late in JSON are NULL in the earlier rows, not the default", async () => {
    await db.sql("CREATE TABLE t (a INT, b INT DEFAULT 7)");
    await load(db, { "a.jsonl": `${'{"a":1}\n'.repeat(100_000)}{"b":2}\n` });
    expect(await lines(db, "SELECT b, COUNT(*) FROM t GROUP BY b")).toEqual(["2 1", "NULL 100000"]);
  });

  it("of several files make one table, whatever their order", async () => {
    await load(db, { "a.csv": "a b,a_b\n1,2\n", "b.csv": "x,A_B\nk,3\n" }, { transaction: "all" });
    expect(await lines(db, "SELECT a_b_2, a_b, x FROM t")).toEqual(["1 2 NULL", "NULL 3 k"]);
  });

  it("go by position where there is no header, and a doubtful first row is not lost", async () => {
    await db.sql("CREATE TABLE t (city TEXT, country TEXT)");
    const text = "Lyon,France\nBern,Switzerland\n";
    expect((await failure(load(db, text, { match: "position" }))).hint).toMatch(/--no-header.*--header/);
    await load(db, text, { header: false });
    expect(await count(db)).toBe(2);
  });

  it("named by years are a header for the table that has them", async () => {
    await db.sql("CREATE TABLE t (p_17 INT, p_3 INT)");
    await load(db, "3,17\n1,2\n");
    expect(await lines(db)).toEqual(["2 1"]);
  });
});

describe("a new table", () => {
  it("leaves no trace when its load fails", async () => {
    await failure(load(db, "id\n1\n1\n", { key: ["id"] }));
    expect(await tablesOf(db)).toEqual([]);
  });

  it("appears with the first partition that is whole", async () => {
    const error = await failure(load(db, { "a.csv": "id\n1\n1\n", "b.csv": "id\n2\n" }, { key: ["id"] }));
    expect([error.summary.created, await tablesOf(db), await lines(db)]).toEqual([true, ["t"], ["2"]]);
  });

  it("is not seen before that; and what a killed run left goes, but not a live one's", async () => {
    const { proxy } = await throughProxy(db);
    const args = ["load", "--host", proxy.host, "--port", `${proxy.port}`, "--db", db.name, "--table", "t"];
    const { child, result } = spawnCli([...args, tempFile("a.csv", manyRows(300_000))]);
    await eventually(async () => expect(proxy.clientBytes).toBeGreaterThan(1e6));
    child.kill("SIGSTOP");
    await load(db, "id\n1\n", { table: "other" });
    expect(await tablesOf(db)).toEqual([expect.stringMatching(/^cs_export_work_/), "other"]);
    child.kill("SIGKILL");
    await result;
    await eventually(async () => {
      await load(db, "id\n1\n", { table: "other" });
      expect(await tablesOf(db)).toEqual(["other"]);
    });
  });

  it("is made again where the connection is lost while it is private", async () => {
    const { proxy, via } = await throughProxy(db);
    void proxy.cutAfter("COMMIT");
    expect((await load(via, "id\n1\n2\n")).notices).toContain("trying again");
    expect([await tablesOf(db), await count(db)]).toEqual([["t"], 2]);
  });

  it("is made once by loaders that race", async () => {
    const text = csvOf("id", 100, String);
    const summaries = await Promise.all(
      [0, 1, 2, 3].map((index) => load(db, text, { chunkRows: 7, shard: { index, count: 4 } })),
    );
    expect(summaries.filter(({ created }) => created)).toHaveLength(1);
    expect(await lines(db, "SELECT COUNT(*), COUNT(DISTINCT id) FROM t")).toEqual(["100 100"]);
  });

  it("needs no more than CREATE, INSERT and SELECT", async () => {
    await load(await account(db, "CREATE, INSERT, SELECT"), "id\n1\n");
    expect([await tablesOf(db), await count(db)]).toEqual([["t"], 1]);
  });

  it("takes the default engine with a notice, but never in place of a stated one", async () => {
    expect((await failure(load(db, "id\n1\n", { engine: "ColumnStore" }))).code).toBe("ENGINE_UNSUPPORTED");
    expect((await load(db, "id\n1\n")).notices).toMatch(/no ColumnStore.*InnoDB/);
  });

  it.each([
    ["n", (row: number) => `${row * row}`],
    ["price", (row: number) => `${row - 1000}.25`],
    ["day", (row: number) => new Date(row * 86_400_000).toISOString().slice(0, 10)],
    ["name", (row: number) => `${"aBcD"[row % 4]}'${row}`],
  ])("is split evenly by %s", async (splitBy, value) => {
    await load(db, csvOf(splitBy, 4000, value), { splitBy, splits: 4 });
    for (const part of [0, 1, 2, 3]) expect(await count(db, `t PARTITION (p${part})`)).toBeGreaterThan(700);
  });
});

describe("--evolve", () => {
  it("widens and adds, and keeps what else a column has", async () => {
    await db.sql(`CREATE TABLE t (n TINYINT NOT NULL DEFAULT 3 COMMENT 'it''s', i INT, s VARCHAR(2), d DATE, big VARCHAR(900));
      INSERT INTO t VALUES (-128, 2000000000, 'é', '2020-01-01', 'x')`);
    await load(db, "n,i,s,d,big,New One\n300,0.25,long,2024-01-01 10:00:00,y,🚀\n", { evolve: true });
    expect(await lines(db)).toEqual([
      "-128 2000000000.0000 é 2020-01-01 00:00:00 x NULL",
      "300 0.2500 long 2024-01-01 10:00:00 y 🚀",
    ]);
    expect(String((await db.rows("SHOW CREATE TABLE t"))[0][1])).toMatch(
      /`n` bigint\(20\) NOT NULL DEFAULT '?3'? COMMENT 'it''s'.*`big` varchar\(900\).*`New_One`/s,
    );
  });

  it("adds a column that has no name only once", async () => {
    await db.sql("CREATE TABLE t (id INT, v TEXT)");
    for (const id of [1, 2]) await load(db, `id,v,\n${id},a,x\n`, { evolve: true });
    expect(await lines(db)).toEqual(["1 a x", "2 a x"]);
  });

  it("keeps an emoji in a default", async () => {
    await db.sql("CREATE TABLE t (id INT, s VARCHAR(3) DEFAULT '🚀''?') CHARSET utf8mb4");
    await load(db, "id,s\n1,longer\n", { evolve: true });
    await load(db, "id\n2\n");
    expect(await lines(db)).toEqual(["1 longer", "2 🚀'?"]);
  });

  it("does not turn numbers into text for one bad value", async () => {
    await db.sql("CREATE TABLE t (n INT)");
    expect((await failure(load(db, "n\n1\nx\n", { evolve: true }))).code).toBe("BAD_ROW");
  });

  it("only shows its plan in a dry run", async () => {
    await db.sql("CREATE TABLE t (s VARCHAR(2))");
    const summary = await load(db, "s,n\nlong,1\n", { evolve: true, dryRun: true });
    expect([summary.statements.length, summary.rowsChecked, await lines(db, "SHOW COLUMNS FROM t")]).toEqual([
      2,
      1,
      [expect.stringContaining("varchar(2)")],
    ]);
  });
});

it("an account with only INSERT and SELECT appends, and is told what else it lacks", async () => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY)");
  const limited = await account(db, "INSERT, SELECT");
  await load(limited, "id\n1\n");
  for (const options of [{ mode: "overwrite" }, { mode: "upsert" }, { once: true }, { table: "u" }] as const) {
    expect((await failure(load(limited, "id\n2\n", options))).code).toBe("ACCESS_DENIED");
  }
  expect(await lines(db)).toEqual(["1"]);
});
