import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { tempFolder } from "../support/files.js";
import { account, count, csvOf, failure, lines, load, tablesOf } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();

/** Enough bytes to be worth sorting, in few rows. */
const ROWS = 3000;
const PAD = "x".repeat(1700);
const shuffled = (index: number, rows = ROWS) => (index * 1237) % rows;
const csv = (id: (index: number) => unknown, rows = ROWS) => csvOf("id,n,pad", rows, (n) => `${id(n)},${n},${PAD}`);
const create = (id = "INT PRIMARY KEY", more = "") => db.sql(`CREATE TABLE t (id ${id}, n INT, pad TEXT${more})`);
const column = async (query: string) => (await db.rows(query)).flat();

describe("--sort auto", () => {
  it("sorts by the primary key, and says so", async () => {
    await create();
    expect(await load(db, csv(shuffled))).toMatchObject({ sortedBy: ["id"], rowsLoaded: ROWS, warnings: [] });
    expect(await count(db, `t WHERE id = n * 1237 % ${ROWS} AND pad = '${PAD}'`)).toBe(ROWS);
  });

  it.each([
    ["rows in order", csv((n) => n), {}],
    ["few rows", csv(shuffled, 100), {}],
    ["--sort never", csv(shuffled), { sort: "never" }],
  ])("leaves %s alone", async (_, text, options) => {
    await create();
    expect((await load(db, text, options)).sortedBy).toBeNull();
  });

  it("sorts the rest of a file that starts in order", async () => {
    await create();
    const id = (n: number) => (n < 1000 ? n : 1000 + shuffled(n, 6000));
    expect((await load(db, csv(id, 7000))).sortedBy).toEqual(["id"]);
    expect(await lines(db, `SELECT id, n FROM t WHERE pad = '${PAD}'`)).toEqual(
      Array.from({ length: 7000 }, (_, n) => `${id(n)} ${n}`).sort(),
    );
  });

  it.each([
    ["a trigger", "CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET NEW.n = NEW.n"],
    ["a foreign key to itself", "ALTER TABLE t ADD parent INT, ADD FOREIGN KEY (parent) REFERENCES t (id)"],
    ["a number that the server gives", "ALTER TABLE t ADD serial INT AUTO_INCREMENT UNIQUE"],
    ["a sequence", "CREATE SEQUENCE s; ALTER TABLE t ADD serial INT DEFAULT (NEXT VALUE FOR s)"],
  ])("keeps the input's order for a table with %s", async (_, sql) => {
    await create();
    await db.sql(sql);
    expect(await load(db, csv(shuffled))).toMatchObject({ sortedBy: null, rowsLoaded: ROWS });
  });

  it("keeps the input's order where the account cannot see a trigger", async () => {
    await create();
    await db.sql("CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET NEW.n = NEW.n");
    expect((await load(await account(db, "INSERT"), csv(shuffled))).sortedBy).toBeNull();
  });

  it("numbers a NULL key as an unsorted load does", async () => {
    await create("INT PRIMARY KEY AUTO_INCREMENT");
    const text = csv((n) => (n === 5000 ? "" : n > 5000 ? 2 * ROWS + n : 1 + shuffled(n, 5000)), 5500);
    expect((await load(db, text)).sortedBy).toEqual(["id"]);
    expect(await column("SELECT id FROM t WHERE n = 5000")).toEqual(["5001"]);
  });

  it.each(["load-data", "staged", "insert"])("names the file and line of a duplicate, by %s", async (method) => {
    await create();
    const files = { "a.csv": csv(shuffled), "b.csv": csv((n) => (n === 7 ? 5 : ROWS + n), 20) };
    const error = await failure(load(db, files, { transaction: "all", method }));
    expect(error).toMatchObject({ code: "DUPLICATE_KEY", place: { file: expect.stringMatching(/b\.csv$/), line: 9 } });
    expect(await count(db)).toBe(0);
  });

  it.each([
    [{ onDuplicate: "ignore" }, "n < 1000"],
    [{ onDuplicate: "replace" }, "n >= 2000"],
    [{ mode: "upsert" }, "n >= 2000"],
  ])("lets the same row of a key win, as the collation compares them: %j", async (options, winners) => {
    await create("VARCHAR(9) COLLATE utf8mb4_general_ci PRIMARY KEY");
    const id = (n: number) =>
      [`k${shuffled(n, 1000)} `, `k${shuffled(n, 1000)}`, `K${shuffled(n, 1000)}`][(n / 1000) | 0];
    expect((await load(db, csv(id), options)).sortedBy).toEqual(["id"]);
    expect([await count(db), await count(db, `t WHERE ${winners}`)]).toEqual([1000, 1000]);
  });

  it("leaves keys to the server that only it can compare", async () => {
    await create("VARCHAR(9) COLLATE utf8mb4_unicode_ci PRIMARY KEY");
    // The collation ignores the zero-width space.
    await load(
      db,
      csv((n) => `k${n < 1500 ? "\u200b" : ""}${shuffled(n, 1500)}`),
      { onDuplicate: "replace" },
    );
    expect([await count(db), await count(db, "t WHERE n >= 1500")]).toEqual([1500, 1500]);
  });

  it("keeps the input's order where another unique key picks winners", async () => {
    await create(undefined, ", UNIQUE (pad(5))");
    await load(
      db,
      csv((n) => shuffled(n + 1)),
      { onDuplicate: "ignore" },
    );
    expect(await column("SELECT n FROM t")).toEqual(["0"]);
  });

  describe("with more rows than its memory holds", () => {
    const rows = 9000;
    const large = csv((n) => shuffled(n, rows), rows);
    const loadsAll = async (options = {}) => {
      await create();
      // Many jobs leave each the least memory.
      const summary = await load(db, large, { jobs: 3, ...options });
      expect(await count(db, `t WHERE id = n * 1237 % ${rows} AND pad = '${PAD}'`)).toBe(rows);
      return summary;
    };
    const withoutTempFolder = () => {
      const missing = tempFolder().path("missing");
      onTestFinished(() => void vi.unstubAllEnvs());
      return { onProgress: () => void vi.stubEnv("TMPDIR", missing) };
    };

    it("spills", async () => {
      expect(await loadsAll()).toMatchObject({ sortedBy: ["id"], notices: "" });
    });

    it("goes on unsorted where it cannot spill", async () => {
      expect((await loadsAll(withoutTempFolder())).notices).toMatch(/input's order.*no room/);
    });

    it("fails where --sort-by cannot spill", async () => {
      expect((await failure(loadsAll({ ...withoutTempFolder(), sortBy: ["id"] }))).code).toBe("TEMP_SPACE");
      expect(await count(db)).toBe(0);
    });
  });
});

describe("--sort-by", () => {
  const digits = (length: number) => fc.stringMatching(new RegExp(`^[019]{1,${length}}$`));
  const text = (characters: string) => fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 4 });
  const instant = fc.date({ min: new Date("1000-01-01"), max: new Date("9999-01-01"), noInvalidDate: true });
  const pair = fc.integer({ min: 10, max: 59 });
  it.each([
    ["BIGINT", fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.integer({ min: -110, max: 110 }))],
    ["DECIMAL(9,4)", fc.tuple(fc.constantFrom("", "-"), digits(4), digits(4)).map(([s, a, b]) => `${s}${a}.${b}`)],
    ["DOUBLE", fc.double({ noNaN: true, noDefaultInfinity: true })],
    ["DATE", instant.map((date) => date.toISOString().slice(0, 10))],
    ["DATETIME(3)", instant.map((date) => date.toISOString().slice(0, date.getTime() % 2 ? 19 : 23))],
    ["TIME", fc.tuple(fc.integer({ min: -800, max: 800 }), pair, pair).map((parts) => parts.join(":"))],
    ["UUID", fc.uuid({ version: [1, 4, 7] })],
    ["ENUM('z','b','m')", fc.constantFrom("z", "b", "m")],
    ["VARBINARY(9)", text("aZ09")],
    ["VARCHAR(9) COLLATE utf8mb4_bin", text('aAé"\\😀_')],
    ["VARCHAR(9) COLLATE utf8mb4_general_ci", text("aAéEzб_Б1")],
    ["VARCHAR(9) COLLATE utf8mb4_unicode_520_ci", text("aAéEz_-1")],
  ])("orders %s as the server does", async (type, values) => {
    await db.sql(`CREATE TABLE t (g INT, v ${type} NULL, n INT) ENGINE=MyISAM`);
    const sample = fc.sample(fc.option(values), { seed: 1, numRuns: 400 });
    const cell = (value: unknown) => (value === null ? "" : `"${String(value).replaceAll('"', '""')}"`);
    const file = csvOf("g,v,n", sample.length, (n) => `${n % 2},${cell(sample[n])},${n}`);
    expect((await load(db, file, { sortBy: ["v", "g"], escape: '"' })).sortedBy).toEqual(["v", "g"]);
    expect(await column("SELECT n FROM t")).toEqual(await column("SELECT n FROM t ORDER BY v, g, n"));
  });

  it("sorts the files of one transaction together", async () => {
    await load(db, { "a.csv": "v\n3\n1\n", "b.csv": "v\n2\n0\n" }, { sortBy: ["v"], transaction: "all" });
    expect(await column("SELECT v FROM t")).toEqual(["0", "1", "2", "3"]);
  });

  it("refuses an unknown column, and an order that would pick another winner", async () => {
    await create();
    expect((await failure(load(db, csv(String, 2), { sortBy: ["day"] }))).code).toBe("COLUMN_MISMATCH");
    expect((await failure(load(db, csv(String, 2), { sortBy: ["n"], mode: "upsert" }))).code).toBe("USAGE");
    expect(await count(db)).toBe(0);
  });
});

describe("--index", () => {
  const options = { key: ["id"], index: [["a"], ["a", "b"]] };
  const files = { "a.csv": "id,a,b\n1,2,x\n", "b.csv": "id,a,b\n2,2,y\n" };
  const indexes = () =>
    lines(
      db,
      `SELECT GROUP_CONCAT(column_name ORDER BY seq_in_index) FROM information_schema.statistics
       WHERE table_schema = DATABASE() AND table_name = 't' GROUP BY index_name`,
    );

  it.each([{}, { transaction: "all" }, { once: true }])("builds them after the rows: %j", async (more) => {
    expect((await load(db, files, { ...options, ...more })).notices).toContain("building the indexes");
    expect([await indexes(), await count(db)]).toEqual([["a", "a,b", "id"], 2]);
  });

  it("builds them though a later file fails, so that the same command works again", async () => {
    await failure(load(db, { ...files, "b.csv": "id,a,b\n1,2,y\n" }, options));
    await load(db, files["b.csv"], options);
    expect([await indexes(), await count(db)]).toEqual([["a", "a,b", "id"], 2]);
  });

  it("creates them with the table for an account that may not alter it", async () => {
    await load(await account(db, "CREATE, INSERT, SELECT"), files, options);
    expect([await indexes(), await tablesOf(db)]).toEqual([["a", "a,b", "id"], ["t"]]);
  });
});
