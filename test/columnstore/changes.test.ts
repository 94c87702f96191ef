import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { connect, fromRows } from "../../src/index.js";
import { count, csvOf, failure, lines, load, tablesOf, throughProxy } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, CPIMPORT, ENGINE, LARGE, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`changing a ColumnStore table ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);
  const create = () => db.sql(`CREATE TABLE t (id INT, day INT, v INT, s VARCHAR(100)) ${ENGINE}`);
  const rows = (first: number, day: number, v: (id: number) => number, length = LARGE) =>
    csvOf("id,day,v,s", length, (row) => `${first + row},${day},${v(first + row)},${"x".repeat(60)}`);
  const byValue = () => lines(db, "SELECT v, COUNT(*), COUNT(DISTINCT id) FROM t GROUP BY v");
  const each = (v: number, n: number) => `${v} ${n} ${n}`;
  const codes = ({ warnings }) => warnings.map(({ code }) => code);
  const positions = () => lines(db, "SELECT SUM(idbExtentRelativeRid(id)) FROM t WHERE v = 1");
  const upsert = { mode: "upsert", key: ["id"] } as const;
  const byDay = { overwriteBy: ["day"] } as const;

  describe.each([{}, { cpimport: "false" }])("with %j", (way) => {
    it.each([upsert, byDay])("%j appends where it only adds rows", async (options) => {
      await create();
      await load(
        db,
        rows(0, 1, () => 1, 10),
      );
      const summary = await load(
        db,
        rows(10, 2, () => 2),
        { ...options, ...way },
      );
      expect(summary).toMatchObject({ rowsLoaded: LARGE, rowsDeleted: 0, warnings: [] });
      expect(summary.method).toBe(CPIMPORT && !way.cpimport ? "cpimport" : "staged");
      expect(summary.methodReason).toContain("only adds rows");
      expect([await byValue(), await tablesOf(db)]).toEqual([[each(1, 10), each(2, LARGE)], ["t"]]);
    });
  });

  it.each([upsert, byDay])("%j from two loaders at once has each row once", async (options) => {
    await create();
    await Promise.all(
      [1, 1].map((v) =>
        load(
          db,
          rows(0, 1, () => v),
          options,
        ),
      ),
    );
    expect(await byValue()).toEqual([each(1, LARGE)]);
  });

  it.each([
    [upsert, LARGE + 1, [each(1, LARGE - 100), each(2, 110)]],
    [{ ...upsert, mode: "update" }, LARGE - 10, [each(1, LARGE - 100), each(2, 100)]],
    [{ key: ["id"], onDuplicate: "replace" }, LARGE + 1, [each(1, LARGE - 100), each(2, 110)]],
    [{ key: ["id"], onDuplicate: "ignore" }, 10, [each(1, LARGE), each(2, 10)]],
  ] as const)("%j writes only the rows that differ", async (options, rowsLoaded, values) => {
    await create();
    await load(
      db,
      rows(0, 1, () => 1),
    );
    const before = await lines(db, `SELECT SUM(idbExtentRelativeRid(id)) FROM t WHERE id < ${LARGE - 100}`);
    // The first row of the key 50 loses to the last, which equals the table's.
    const text = rows(10, 1, (id) => (id < LARGE - 100 ? 1 : 2)).replace("\n", "\n50,1,9,loses\n");
    expect(await load(db, text, options)).toMatchObject({ rowsLoaded, warnings: [] });
    expect(await byValue()).toEqual(values);
    expect(await lines(db, `SELECT SUM(idbExtentRelativeRid(id)) FROM t WHERE id < ${LARGE - 100}`)).toEqual(before);
  });

  it("leaves equal rows alone among many new ones", async () => {
    await create();
    await load(
      db,
      rows(0, 1, () => 1, 200),
    );
    const before = await lines(db, "SELECT SUM(idbExtentRelativeRid(id)) FROM t WHERE id < 150");
    await load(
      db,
      rows(100, 1, (id) => (id < 150 ? 1 : 2)),
      upsert,
    );
    expect(await byValue()).toEqual([each(1, 150), each(2, LARGE - 50)]);
    expect(await lines(db, "SELECT SUM(idbExtentRelativeRid(id)) FROM t WHERE id < 150")).toEqual(before);
  });

  it("never takes a key with a NUL for the text before it", async () => {
    await create();
    await load(db, "s,v\na\0b,1\na,1\n");
    const byText = { mode: "upsert", key: ["s"] } as const;
    await load(db, "id,day,v,s\n1,1,2,a\n", byText);
    // The engine fails on such a join, which is as good.
    await load(db, "s,v\na\0b,1\n", byText).catch(({ code }) => expect(code).toBe("SERVER_ERROR"));
    expect(await lines(db, "SELECT HEX(s), v FROM t")).toEqual(["61 2", "610062 1"]);
  });

  it("keeps the columns that the file lacks, and leaves equal rows alone", async () => {
    await create();
    await load(
      db,
      rows(0, 1, () => 1, 5),
    );
    const before = await positions();
    await load(db, "id,v\n0,1\n1,1\n", upsert);
    expect(await positions()).toEqual(before);
    expect((await load(db, "id,v\n0,1\n1,2\n9,3\n", upsert)).rowsLoaded).toBe(3);
    expect(await lines(db, "SELECT id, day, v FROM t WHERE id IN (0, 1, 9)")).toEqual(["0 1 1", "1 1 2", "9 NULL 3"]);
  });

  it("updates each of the table's rows of a key, and replaces them by one", async () => {
    await create();
    await load(db, "id,day,v,s\n1,1,1,a\n1,1,2,a\n");
    await load(db, "id,day,v,s\n1,1,2,a\n", upsert);
    expect(await lines(db)).toEqual(["1 1 2 a", "1 1 2 a"]);
    await load(db, "id,day,v,s\n1,1,2,a\n", { key: ["id"], onDuplicate: "replace" });
    expect(await lines(db)).toEqual(["1 1 2 a"]);
  });

  it.each([upsert, byDay])("%j says what replacing costs, and names the faster way", async (options) => {
    await create();
    await load(
      db,
      rows(0, 1, () => 1),
    );
    const { warnings } = await load(
      db,
      rows(0, 1, () => 2),
      options,
    );
    expect(warnings).toMatchObject([{ code: "SLOW_METHOD", message: expect.stringContaining("--method cpimport") }]);
    expect(await byValue()).toEqual([each(2, LARGE)]);
  });

  it.each([
    ["a\0b", "a"],
    ["a", "a\0b"],
  ])("tells %j from %j", async (old, changed) => {
    await create();
    await load(db, `id,day,v,s\n1,1,1,${old}\n`, { format: "csv" });
    await load(db, `id,day,v,s\n1,1,1,${changed}\n`, { ...upsert, format: "csv" });
    expect(await lines(db, "SELECT s FROM t")).toEqual([changed]);
  });

  it("refuses to cut a value that it should keep", async () => {
    await create();
    await load(db, 'id,v,s\n1,1,a\0b\n2,1,"0\n"\n', { format: "csv" });
    await load(db, "id,v\n2,2\n", upsert);
    expect((await failure(load(db, "id,v\n1,2\n", upsert))).code).toBe("ENGINE_UNSUPPORTED");
    expect(await lines(db, "SELECT v, s FROM t")).toEqual(["1 a\0b", "2 0\n"]);
  });

  it("sees every difference, however slight", async () => {
    const NEAR = {
      "VARCHAR(20)": [null, "", " ", "a", "A", "a ", "á", "\\N"],
      "VARCHAR(1)": [null, "", "a", "A"],
      "CHAR(3)": [null, "", "a", "A"],
      TEXT: [null, "", "a", "A", `${"x".repeat(9000)}a`, `${"x".repeat(9000)}b`],
      DOUBLE: [null, 0, 0.3, 0.30000000000000004, 1e-300, 1.0000000000000002e-300],
      FLOAT: [null, 0, 16777216, 16777218],
      BIGINT: [null, 0n, 9007199254740992n, 9007199254740993n],
      "BIGINT UNSIGNED": [null, 18446744073709551612n, 18446744073709551613n],
      "DECIMAL(38,10)": [
        null,
        "0",
        "1234567890123456789012345678.0123456789",
        "1234567890123456789012345678.0123456788",
      ],
      "DECIMAL(18,2)": [null, "0", "1234567890123456.01", "1234567890123456.02"],
      DATE: [null, "2024-01-01", "2024-01-02"],
      "DATETIME(6)": [null, "2024-01-01 00:00:00", "2024-01-01 00:00:00.000001"],
      "TIME(6)": [null, "00:00:00", "00:00:00.000001", "01:00:00", "-01:00:00"],
    };
    const types = Object.keys(NEAR);
    await db.sql(`CREATE TABLE t (id INT, ${types.map((type, at) => `c${at} ${type}`).join(", ")}) ${ENGINE}`);
    await db.sql("CREATE TABLE u LIKE t");
    const [others] = fc.sample(fc.tuple(...Object.values(NEAR).map((values) => fc.constantFrom(...values.slice(1)))), {
      seed: 5,
    });
    const pairs = Object.values(NEAR).flatMap((values, at) =>
      values.flatMap((a) => values.map((b) => [others.with(at, a), others.with(at, b)])),
    );
    const frame = (side: number) =>
      fromRows(
        pairs.map((pair, id) => ({ id, ...Object.fromEntries(pair[side].map((value, at) => [`c${at}`, value])) })),
      );
    const client = await connect(db.options);
    await client.load(frame(0), { table: "t" });
    const { methodReason } = await client.load(frame(1), { table: "t", ...upsert });
    await client.load(frame(1), { table: "u" });
    const read = async (table: string) => (await client.query(`SELECT * FROM ${table} ORDER BY id`)).toArray();
    expect(await read("t")).toEqual(await read("u"));
    expect(methodReason).toContain("compared with the table");
    await client.close();
  });

  describe.skipIf(!CPIMPORT)("by --method cpimport", () => {
    const method = "cpimport";
    const SOME = 500;
    const withEmpty = (text: string, day = 1) => `${text}-1,${day},2,""\n`;
    const fill = async () => {
      await create();
      await load(
        db,
        rows(0, 1, () => 1, SOME),
      );
      await load(
        db,
        rows(SOME, 0, () => 0, SOME),
      );
    };
    const REPLACED = [each(0, SOME), each(2, SOME + 1)];

    it.each([upsert, byDay])("%j adds the new rows and deletes the old, and says so first", async (options) => {
      await fill();
      const summary = await load(db, withEmpty(rows(0, 1, () => 2, SOME)), { ...options, method });
      expect([summary.method, summary.rowsLoaded, codes(summary)]).toEqual([method, SOME + 1, ["NOT_ATOMIC"]]);
      expect([await byValue(), await count(db, "t WHERE s IS NULL"), await tablesOf(db)]).toEqual([REPLACED, 0, ["t"]]);
    });

    it("replaces many values, among them NULL", async () => {
      await fill();
      await load(db, "id,v\n,1\n");
      const summary = await load(db, `${rows(0, 1, () => 2, SOME)},1,2,a\n`, { overwriteBy: ["id"], method });
      expect([summary.rowsDeleted, await count(db, "t WHERE v = 1"), await count(db)]).toEqual([
        SOME + 1,
        0,
        2 * SOME + 1,
      ]);
    });

    it("syncs in two steps", async () => {
      await fill();
      await load(db, "id,v\n,3\n");
      const text = withEmpty(rows(0, 1, (id) => 1 + (id % 2), SOME));
      const summary = await load(db, text, { mode: "sync", key: ["id"], method });
      expect(summary).toMatchObject({ rowsLoaded: SOME / 2 + 1, rowsUnchanged: SOME / 2, rowsDeleted: SOME + 1 });
      expect([await byValue(), codes(summary)]).toEqual([[each(1, SOME / 2), each(2, SOME / 2 + 1)], ["NOT_ATOMIC"]]);
    });

    it("leaves equal rows alone", async () => {
      await fill();
      await load(
        db,
        rows(0, 1, (id) => 1 + (id % 2), SOME),
        { ...upsert, method },
      );
      expect(await byValue()).toEqual([each(0, SOME), each(1, SOME / 2), each(2, SOME / 2)]);
    });

    it("appends a few empty strings exactly, and is named by the slow way", async () => {
      await create();
      const text = withEmpty(rows(0, 1, () => 2));
      expect((await load(db, text, { dryRun: true })).warnings[0].message).toContain("--method cpimport");
      expect(codes(await load(db, text, { method }))).toEqual(["NOT_ATOMIC"]);
      expect(await lines(db, "SELECT COUNT(*), COUNT(s) FROM t")).toEqual([`${LARGE + 1} ${LARGE + 1}`]);
    });

    it("refuses to update some columns", async () => {
      await fill();
      expect((await failure(load(db, "id,v\n1,2\n", { ...upsert, method }))).code).toBe("METHOD_UNAVAILABLE");
      expect(await byValue()).toEqual([each(0, SOME), each(1, SOME)]);
    });

    async function interrupt(statement: RegExp, options: object) {
      const { proxy, via } = await throughProxy(db);
      void proxy.cutBefore(statement);
      const text = withEmpty(rows(0, 1, () => 2, SOME));
      const all = { ...options, method, once: true } as const;
      expect((await failure(load(via, text, { ...all, retries: 0 }))).code).toBe("COMMIT_UNKNOWN");
      return () => load(db, text, all);
    }
    const ADDED = /^UPDATE \S+ SET state = 'half'/;

    it.each([upsert, byDay])("%j is finished by the next run, which spares another writer's row", async (options) => {
      await fill();
      const again = await interrupt(ADDED, options);
      expect(await count(db)).toBe(3 * SOME);
      await db.sql("INSERT INTO t VALUES (7, 1, 5, 'theirs')");
      expect((await load(db, "id,day,v\n-5,9,9\n")).notices).toContain("is now finished");
      expect(await byValue()).toEqual([...REPLACED, each(5, 1), each(9, 1)]);
      expect([(await again()).rowsLoaded, await tablesOf(db)]).toEqual([0, ["cs_export_ledger", "t"]]);
    });

    it("is finished by its own retry", async () => {
      await fill();
      const { proxy, via } = await throughProxy(db);
      void proxy.cutBefore(ADDED);
      const summary = await load(via, withEmpty(rows(0, 1, () => 2, SOME)), { ...byDay, method, once: true });
      expect([summary.rowsLoaded, summary.rowsDeleted, await byValue()]).toEqual([SOME + 1, SOME, REPLACED]);
    });

    it("deletes nothing where another writer's row has taken the place of a deleted one", async () => {
      await create();
      await load(
        db,
        rows(0, 1, () => 1, SOME),
      );
      await db.sql("DELETE FROM t WHERE id = 3");
      // It holds back cpimport until the other writer is done.
      const insert = `mariadb --no-defaults -h ${db.host} -P ${db.port} -u root --skip-ssl ${db.name} -e "INSERT INTO t VALUES (3, 1, 5, 'theirs')"`;
      const cpimport = ["sh", "-c", `${insert} && exec "$0" "$@"`, CPIMPORT];
      const error = await failure(
        load(
          db,
          rows(0, 1, () => 2, SOME),
          { ...byDay, method, cpimport },
        ),
      );
      expect([error.code, error.message]).toEqual(["COMMIT_UNKNOWN", expect.stringContaining("another writer's rows")]);
      expect(await byValue()).toEqual([each(1, SOME - 1), each(2, SOME), each(5, 1)]);
      expect((await failure(load(db, "id\n1\n"))).hint).toContain("SET state = 'done'");
    });

    it("deletes nothing from a table that was emptied and filled again", async () => {
      await fill();
      await interrupt(ADDED, byDay);
      await db.sql("TRUNCATE TABLE t");
      await db.sql("INSERT INTO t VALUES (1, 1, 5, 'theirs')");
      expect((await failure(load(db, "id\n1\n"))).code).toBe("LEDGER");
      expect(await byValue()).toEqual([each(5, 1)]);
    });

    it("is right over several extents and segments", { timeout: 600_000 }, async () => {
      await db.sql(`CREATE TABLE t (day TINYINT, v TINYINT) ${ENGINE}`);
      const pairs = 1_500_000;
      const text = `day,v\n${"1,1\n2,1\n".repeat(pairs)}`;
      for (let run = 0; run < 3; run++) await load(db, text);
      expect(await count(db, "(SELECT DISTINCT idbPartition(day) FROM t) AS segments")).toBeGreaterThan(1);
      expect((await load(db, `day,v\n${"1,2\n".repeat(pairs)}`, { ...byDay, method })).rowsDeleted).toBe(3 * pairs);
      expect(await lines(db, "SELECT day, v, COUNT(*) FROM t GROUP BY day, v")).toEqual([
        `1 2 ${pairs}`,
        `2 1 ${3 * pairs}`,
      ]);
    });
  });
});
