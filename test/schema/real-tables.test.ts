import { describe, expect, it } from "vitest";
import { runCli } from "../support/cli.js";
import { tempFile } from "../support/files.js";
import { account, count, failure, lines, load, tablesOf } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const wide = (columns: number, value: string) =>
  `${Array.from({ length: columns }, (_, index) => `c${index}`)}\n${Array(columns).fill(value)}\n`;

it("invisible columns take no part in matching by position, and can be named", async () => {
  await db.sql("CREATE TABLE t (h INT AUTO_INCREMENT PRIMARY KEY INVISIBLE, id INT, x INT INVISIBLE, v INT)");
  await load(db, "1,5\n", { header: false });
  await load(db, "a,b\n2,6\n", { header: true, match: "position" });
  await load(db, "id,x\n3,7\n");
  expect(await lines(db, "SELECT id, x, v FROM t")).toEqual(["1 NULL 5", "2 NULL 6", "3 7 NULL"]);
});

it("a versioned table merges by its key", async () => {
  await db.sql(`CREATE TABLE t (id INT PRIMARY KEY, v INT, rs TIMESTAMP(6) AS ROW START, re TIMESTAMP(6) AS ROW END,
    PERIOD FOR SYSTEM_TIME(rs, re)) WITH SYSTEM VERSIONING; INSERT INTO t (id, v) VALUES (1, 1), (3, 3)`);
  await load(db, "id,v\n1,2\n2,2\n", { mode: "upsert" });
  await load(db, "id\n3\n", { mode: "delete" });
  await load(db, "id,v\n2,4\n", { onDuplicate: "replace" });
  expect(await lines(db, "SELECT id, v FROM t")).toEqual(["1 2", "2 4"]);
  expect(await count(db, "t FOR SYSTEM_TIME ALL")).toBe(5);
});

describe("a required column", () => {
  const create = () =>
    db.sql(`CREATE TABLE t (id INT PRIMARY KEY, twice INT NOT NULL);
      CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW IF NEW.id < 100 THEN SET NEW.twice = 2 * NEW.id; END IF`);

  it.each([{}, { method: "insert" }, { method: "staged" }, { mode: "upsert" }] as const)(
    "may be filled by a trigger: %j",
    async (options) => {
      await create();
      await load(db, "id\n4\n", options);
      await load(db, "id,twice\n3,\n", options);
      await failure(load(db, "id\n5\n100\n", options));
      expect(await lines(db)).toEqual(["3 6", "4 8"]);
    },
  );

  it("also for an account that cannot read the trigger", async () => {
    await create();
    const limited = await account(db, "INSERT, SELECT");
    await load(limited, "id\n4\n");
    await db.sql("ALTER TABLE t ADD other INT NOT NULL");
    expect(await failure(load(limited, "id\n5\n"))).toMatchObject({
      reason: expect.stringContaining("other"),
    });
    expect(await lines(db)).toEqual(["4 8 0"]);
  });
});

it("an ENUM or a SET has its emoji, and no other", async () => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY, e ENUM('b','😀','why?'), s SET('it''s','🚀 up')) CHARSET utf8mb4");
  await load(db, `id,e,s\n1,😀,"it's,🚀 up"\n2,why?,\n`);
  await load(db, "id,e\n2,😀\n", { mode: "update" });
  for (const other of ["😁", "?"]) expect((await failure(load(db, `id,e\n3,${other}\n`))).code).toBe("BAD_ROW");
  expect(await lines(db)).toEqual(["1 😀 it's,🚀 up", "2 😀 NULL"]);
});

it("a view may hide some of the rows", async () => {
  await db.sql("CREATE TABLE b (id INT PRIMARY KEY); CREATE VIEW t AS SELECT id FROM b WHERE id > 1");
  await load(db, "id\n1\n2\n3\n");
  expect(await count(db, "b")).toBe(3);
});

describe("a thousand columns", () => {
  it.each(["1", "12.5"])("of %s fit InnoDB's page", async (value) => {
    await load(db, wide(1000, value), { engine: "InnoDB" });
    expect(await lines(db, "SELECT c999 FROM t")).toEqual([value]);
  });

  it("that cannot fit are refused by a dry run too", async () => {
    const error = await failure(load(db, wide(1017, "5000000000"), { engine: "InnoDB", dryRun: true }));
    expect(error).toMatchObject({ code: "ENGINE_UNSUPPORTED", reason: expect.stringContaining("page") });
  });
});

describe("--index", () => {
  const indexes = () =>
    lines(
      db,
      `SELECT GROUP_CONCAT(column_name ORDER BY seq_in_index) FROM information_schema.statistics WHERE table_schema = '${db.name}' GROUP BY index_name`,
    );
  const text = `id,Shop Name,note\n1,${"x".repeat(200)},${"y".repeat(300)}\n`;

  it("is in `table create`, with text short enough for it, and the same load works again", async () => {
    const flags = ["--table", "t", "--key", "id", "--index", "Shop Name,note", "--index", "note", "--index", "id"];
    expect((await runCli(["table", "create", ...db.flags, ...flags, tempFile("a.csv", text)])).status).toBe(0);
    expect(await indexes()).toEqual(["Shop_Name,note", "id", "note"]);
    expect((await load(db, text, { index: [["Shop Name", "note"]] })).rowsLoaded).toBe(1);
  });

  it("is refused for long text, for ColumnStore, and for a table that exists without it", async () => {
    expect((await failure(load(db, `id,s\n1,${"x".repeat(800)}\n`, { index: [["s"]] }))).reason).toContain("too long");
    expect((await runCli(["ddl", "--index", "id", tempFile("a.csv", text)])).stderr).toContain("ColumnStore has none");
    expect(await tablesOf(db)).toEqual([]);
    await load(db, text);
    expect((await failure(load(db, text, { index: [["id"]] }))).hint).toContain("ADD INDEX (`id`)");
    expect([await indexes(), await count(db)]).toEqual([[], 1]);
  });
});
