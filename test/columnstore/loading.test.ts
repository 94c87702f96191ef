import { delimiter, dirname } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../src/index.js";
import { itMergesByKey } from "../load/modes.js";
import { spawnCli } from "../support/cli.js";
import { tempFile } from "../support/files.js";
import { count, csvOf, eventually, failure, lines, load, tablesOf, throughProxy } from "../support/loading.js";
import { createDatabase, useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, CPIMPORT, ENGINE, LARGE, largeCsv, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`loading ColumnStore ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);
  const createTable = () => db.sql(`CREATE TABLE t (id INT, s VARCHAR(100)) ${ENGINE}`);
  const isLocked = async () =>
    /LockID/.test(String((await db.rows(`SELECT calViewTableLock('${db.name}', 't')`))[0][0]));
  const withoutCpimport = { cpimport: "false" };

  describe("merges", () => itMergesByKey(db, `) ${ENGINE}`));

  describe("--method auto", () => {
    it("takes a transaction for few rows, and a fast way for many", async () => {
      await createTable();
      expect((await load(db, "id\n1\n2\n")).method).toBe("load-data");
      expect((await load(db, largeCsv(), withoutCpimport)).method).toBe("staged");
      expect((await load(db, largeCsv())).method).toBe(CPIMPORT ? "cpimport" : "staged");
      expect(await count(db)).toBe(2 + 2 * LARGE);
    });

    it("falls back for one empty string at the very end, and names its line", async () => {
      await createTable();
      expect(await load(db, `${largeCsv()}-1,""\n`)).toMatchObject({
        method: "load-data",
        methodReason: expect.stringContaining("empty string"),
        warnings: [{ code: "SLOW_METHOD", line: LARGE + 2, flag: "--allow-lossy" }],
      });
      expect(await lines(db, "SELECT COUNT(*), COUNT(s) FROM t")).toEqual([`${LARGE + 1} ${LARGE + 1}`]);
    });

    it.each([{}, withoutCpimport])("keeps a new table's other rows on the fast way: %j", async (options) => {
      const summary = await load(db, `${largeCsv().replace("\n7,x", '\n-2,"\\N"\n7,x')}-1,""\n`, options);
      expect(summary).toMatchObject({ rowsLoaded: LARGE + 2, warnings: [], changed: {} });
      expect(summary.methodReason).toContain("followed in a transaction (2)");
      expect(await lines(db, "SELECT COUNT(*), COUNT(s) FROM t")).toEqual([`${LARGE + 2} ${LARGE + 2}`]);
      expect(await lines(db, "SELECT id, s FROM t WHERE id < 0")).toEqual(["-1 ", "-2 \\N"]);
    });

    it.each([{}, { mode: "upsert", key: ["id"] }])("lets small files share a write: %j", async (options) => {
      await createTable();
      const files = { "a.csv": "id,s\n1,a\n", "b.csv": "id,s\n2,b\n3,b\n", "c.csv": "id,s\nx,c\n", "d.csv": "id\n4\n" };
      let commits = 0;
      const onProgress = ({ phase }) => void (commits += Number(phase === "committing"));
      const { summary } = await failure(load(db, files, { ...options, onProgress, once: true }));
      expect([commits, summary.partitions.map(({ rows }) => rows)]).toEqual([2, [1, 2, 0, 1]]);
      expect(await lines(db)).toEqual(["1 a", "2 b", "3 b", "4 NULL"]);
    });

    it.each([{}, withoutCpimport])("stores rows in the order of --sort-by: %j", async (options) => {
      await createTable();
      const text = csvOf("id,s", LARGE, (n) => `${(n * 7919) % LARGE},${"x".repeat(60)}`);
      expect((await load(db, text, { ...options, sortBy: ["id"] })).sortedBy).toEqual(["id"]);
      // cpimport starts in a block of its own, so the first row's position need not be 0.
      const [[first]] = await db.rows("SELECT idbExtentRelativeRid(id) FROM t WHERE id = 0");
      expect(await count(db, `t WHERE idbExtentRelativeRid(id) = id + ${first}`)).toBe(LARGE);
    });

    it("loads each row once where the connection is cut in mid-stream", async () => {
      const { proxy, via } = await throughProxy(db);
      void proxy.cutAfterBytes(3e6);
      expect((await load(via, largeCsv(), withoutCpimport)).notices).toContain("trying again");
      expect(await lines(db, "SELECT COUNT(*), COUNT(DISTINCT id) FROM t")).toEqual([`${LARGE} ${LARGE}`]);
    });

    it("streams into a new table, which does not appear if the last row is bad", async () => {
      await failure(load(db, `${largeCsv()}1,2,3\n`, withoutCpimport));
      expect(await tablesOf(db)).toEqual([]);
      expect((await load(db, largeCsv(), withoutCpimport)).methodReason).toContain("streamed");
      expect([await tablesOf(db), await count(db)]).toEqual([["t"], LARGE]);
    });
  });

  for (const method of ["load-data", "staged", "cpimport", "insert"]) {
    describe.skipIf(method === "cpimport" && !CPIMPORT)(`by ${method}`, () => {
      const rows = { "load-data": 150_000, insert: 4000 }[method] ?? 600_000;

      it.each(["SIGKILL", "SIGTERM", "a cut"])(
        "%s in mid-write leaves all or none, and --once then makes it all",
        async (fault) => {
          await createTable();
          const { proxy } = await throughProxy(db);
          const file = tempFile("a.csv", largeCsv(rows));
          const url = Object.assign(new URL(db.url), { port: proxy.port }).href;
          const env = { CS_EXPORT_URL: url, PATH: [CPIMPORT && dirname(CPIMPORT), process.env.PATH].join(delimiter) };
          const start = () =>
            spawnCli(["load", "--table", "t", "--once", "--retries", "0", "--method", method, file], { env });
          const { child, result } = start();
          await eventually(async () => expect(await isLocked()).toBe(true));
          if (fault === "a cut") proxy.cutNow();
          else child.kill(fault as NodeJS.Signals);
          const { status } = await result;
          await eventually(async () => expect(await isLocked()).toBe(false));
          expect(status === 0 ? [rows] : status === 1 || status === 143 ? [0] : [0, rows]).toContain(await count(db));
          const again = await start().result;
          expect(again.status, again.stderr).toBe(0);
          expect(await lines(db, "SELECT COUNT(*), COUNT(DISTINCT id) FROM t")).toEqual([`${rows} ${rows}`]);
        },
      );

      it("waits for a busy table, with a message and a limit", async () => {
        await createTable();
        await db.sql("BEGIN; INSERT INTO t VALUES (0, 'held')");
        const options = { method, cpimport: CPIMPORT } as never;
        expect(await failure(load(db, "id\n1\n2\n", { ...(options as object), lockWait: 1 }))).toMatchObject({
          code: "LOCK_TIMEOUT",
          hint: expect.stringContaining("cleartablelock"),
        });
        await load(db, "id\n1\n2\n", { ...(options as object), onNotice: () => void db.sql("COMMIT") });
        expect(await lines(db, "SELECT id FROM t")).toEqual(["0", "1", "2"]);
      });
    });
  }

  describe.skipIf(!CPIMPORT)("cpimport, loading while rows are checked", () => {
    it("rolls back at a bad last row", async () => {
      await createTable();
      expect((await failure(load(db, `${largeCsv(300_000)}x,y\n`))).code).toBe("BAD_ROW");
      expect([await count(db), await isLocked()]).toEqual([0, false]);
    });

    it("starts again from a file at a row that is too long for its buffer", async () => {
      await db.sql(`CREATE TABLE t (id INT, s LONGTEXT) ${ENGINE}`);
      expect((await load(db, `${largeCsv()}-1,${"y".repeat(1_500_000)}\n`)).method).toBe("cpimport");
      expect(await lines(db, "SELECT COUNT(*), MAX(LENGTH(s)) FROM t")).toEqual([`${LARGE + 1} 1500000`]);
    });
  });

  it.skipIf(!CPIMPORT)("says beforehand that cpimport through another program is not atomic", async () => {
    await createTable();
    expect((await load(db, "id\n1\n", { method: "cpimport", cpimport: ["env", CPIMPORT] })).notices).toContain(
      "not atomic",
    );
    expect(await lines(db)).toEqual(["1 NULL"]);
  });

  describe.skipIf(!CPIMPORT)("a link to cpimport that breaks while cpimport goes on", () => {
    /** Passes on 1,000 rows, and fails before cpimport has seen their end. */
    const link = (pause: string) => [
      "sh",
      "-c",
      `exec 3<&0; (head -n 1000 <&3; sleep 1) 2>&- | "$0" "$@" >/dev/null 2>&1 & echo 'INFO : started'; sleep ${pause}; exit 255`,
      CPIMPORT,
    ];

    it.each(["0", "0.7"])("is never reported as having changed nothing, %s s after the start", async (pause) => {
      await createTable();
      const options = { method: "cpimport", cpimport: link(pause), once: true } as const;
      const error = await failure(load(db, largeCsv(), options));
      expect([error.code, error.summary.partitions[0].status]).toEqual(["COMMIT_UNKNOWN", "unknown"]);
      expect(error.message).toContain("the link to cpimport was cut");
      await eventually(async () => expect([await count(db), await isLocked()]).toEqual([1000, false]));
      await failure(load(db, largeCsv(), { once: true }));
      expect(await count(db)).toBe(1000);
    });

    it("costs a new table nothing but time", async () => {
      expect((await load(db, largeCsv(), { cpimport: link("0.7") })).methodReason).toContain("was cut");
      expect([await tablesOf(db), await count(db)]).toEqual([["t"], LARGE]);
    });
  });

  it.each(["VARCHAR(1)", "VARCHAR(9)"])(
    "a merge by an empty key of %s leaves the rows whose key is NULL",
    async (type) => {
      await db.sql(`CREATE TABLE t (k ${type}, v INT) ${ENGINE}`);
      await load(db, 'k,v\n,1\n"",2\na,3\n');
      await load(db, 'k,v\n"",4\n', { mode: "upsert", key: ["k"] });
      expect(await lines(db, "SELECT v FROM t")).toEqual(["1", "3", "4"]);
      await load(db, 'k\n""\n', { mode: "delete", key: ["k"] });
      expect(await lines(db, "SELECT v FROM t")).toEqual(["1", "3"]);
    },
  );

  it("a merge keeps the values that the fast ways change", async () => {
    await db.sql(
      `CREATE TABLE t (id INT, s VARCHAR(20), d DOUBLE, f FLOAT, b BLOB, n INT DEFAULT 7, at DATETIME(6), m DECIMAL(38,10), x TEXT) ${ENGINE}`,
    );
    await load(db, "id\n1\n2\n");
    const values = [
      '"",0.30000000000000004,16777216,0x,,2024-01-01 00:00:00.000005,1234567890123456789012345678.0123456789,""',
      '"a\0\\N ",-1.7976931348623157e308,1.1,0x00E95C,1,1000-01-01,-0.0000000001,"🚀\x11\'\\ "',
    ];
    const text = `id,s,d,f,b,n,at,m,x\n${[1, 2, 3, 4].map((id) => `${id},${values[id % 2]}\n`).join("")}`;
    await load(db, text, { mode: "upsert", key: ["id"] });
    await db.sql("CREATE TABLE u LIKE t");
    await load(db, text, { table: "u" });
    const client = await connect(db.options);
    const read = async (table: string) => (await client.query(`SELECT * FROM ${table} ORDER BY id`)).toArray();
    expect(await read("t")).toEqual(await read("u"));
    await client.close();
  });

  it.each([
    ["VARCHAR(20)", ["a", "", "é"], ["A ", "", "E"]],
    ["VARCHAR(1)", ["a", "", "é"], ["A", "", "E"]],
    ["VARCHAR(20) COLLATE utf8mb4_bin", ["a", "A", ""], ["a ", "A", ""]],
    ["TEXT", ["a", "", "k".repeat(9000)], ["A", "", "k".repeat(9000)]],
    ["DECIMAL(38,2)", ["-1.5", "0", "1e30"], ["-1.50", "0", "1e30"]],
    [
      "DATETIME(6)",
      ["2024-01-01", "2024-01-01 00:00:00.000001", "1000-01-01"],
      ["2024-01-01", "2024-01-01 00:00:00.000001", "1000-01-01"],
    ],
    ["DOUBLE", ["0.3", "0.30000000000000004", "0"], ["0.3", "0.30000000000000004", "0"]],
  ])("keys of %s match as the server compares them", async (type, old, again) => {
    await db.sql(`CREATE TABLE t (k ${type}, n INT) ${ENGINE}`);
    const text = (keys: string[], n: number) => `k,n\n${keys.map((key) => `"${key}",${n}\n`).join("")}`;
    await load(db, text(old, 1));
    await load(db, text(again, 2), { mode: "upsert", key: ["k"] });
    expect(await lines(db, "SELECT n FROM t")).toEqual(["2", "2", "2"]);
  });

  it.each(["ON", "ALWAYS"])(
    "--evolve widens by rebuilding, and keeps every value, where the server's import mode is %s",
    async (mode) => {
      const [[before]] = await db.rows("SELECT @@GLOBAL.columnstore_use_import_for_batchinsert");
      onTestFinished(async () => {
        const other = await createDatabase(COLUMNSTORE_URL);
        await other.sql(`SET GLOBAL columnstore_use_import_for_batchinsert = ${before}`);
        await other.drop();
      });
      await db.sql(`SET GLOBAL columnstore_use_import_for_batchinsert = ${mode}`);
      await db.sql(`CREATE TABLE t (s VARCHAR(3) COMMENT 'kept', d DOUBLE, n INT DEFAULT 7) ${ENGINE}`);
      await load(db, 's,d,n\n"",0.30000000000000004,\na,1,1\n');
      await load(db, "s,extra\nlonger,1\n", { evolve: true });
      expect([await tablesOf(db), await lines(db)]).toEqual([
        ["t"],
        [" 0.30000000000000004 NULL NULL", "a 1 1 NULL", "longer NULL 7 1"],
      ]);
    },
  );

  it("the doctor tries cpimport, and sees a held table", async () => {
    await createTable();
    const client = await connect(db.options);
    const finding = async (check: string, options) =>
      (await client.doctor({ table: "t", ...options })).findings.find((each) => each.check === check);
    for (const cpimport of ["/absent/cpimport", "true"]) {
      expect(await finding("cpimport", { cpimport })).toMatchObject({
        status: "warn",
        detail: expect.stringContaining("does not work"),
      });
    }
    if (CPIMPORT) expect((await finding("cpimport", { cpimport: [CPIMPORT] })).status).toBe("ok");
    expect(await finding("table lock", {})).toBeUndefined();
    await db.sql("BEGIN; INSERT INTO t VALUES (0, 'held')");
    expect((await finding("table lock", {})).advice).toContain("cleartablelock");
  });

  it("refuses --split-by, and passes the doctor", async () => {
    expect((await failure(load(db, "id\n1\n", { splitBy: "id" }))).code).toBe("ENGINE_UNSUPPORTED");
    const { findings } = await (await connect(db.options)).doctor();
    expect([findings.find(({ check }) => check === "row loss")?.status, await tablesOf(db)]).toEqual(["ok", []]);
  });
});
