import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { spawnCli } from "../support/cli.js";
import { count, csvOf, eventually, failure, lines, load, manyRows, throughProxy } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const createTable = (tail = "") => db.sql(`CREATE TABLE t (id INT, s TEXT) ${tail}`);
const uncommittedRows = async () => {
  await db.sql("SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED");
  return count(db);
};

describe("partitions", () => {
  it.each([1, 3])("only the failed chunks are rolled back, with %i at once", async (jobs) => {
    await createTable();
    const text = csvOf("id,s", 50_000, (id) => `${id % 20_000 === 9999 ? "x" : id},padding-padding`);
    const { summary } = await failure(load(db, text, { chunkRows: 7000, jobs }));
    expect(summary.partitions.filter(({ status }) => status === "failed").map(({ index }) => index)).toEqual([1, 4, 7]);
    expect(await lines(db, "SELECT id DIV 7000, COUNT(DISTINCT id), COUNT(*) FROM t GROUP BY 1")).toEqual(
      [0, 2, 3, 5, 6].map((chunk) => `${chunk} 7000 7000`),
    );
    expect(summary.rowsRead).toBe(summary.rowsLoaded + summary.rowsFailed);
  });

  it("are numbered over all the files", async () => {
    await createTable();
    await load(db, { "a.csv": "id\n0\n1\n2\n", "b.csv": "id\n3\n4\n5\n" }, { chunkRows: 2, partitions: [1, 2] });
    expect(await lines(db, "SELECT id FROM t")).toEqual(["2", "3", "4"]);
    expect((await failure(load(db, "id\n1\n", { partitions: [1] }))).code).toBe("USAGE");
  });

  it("a file that is cut fails alone, and no chunk of it loads", async () => {
    await createTable();
    const cut = gzipSync(manyRows()).subarray(0, -100);
    await failure(load(db, { "a.gz": cut }, { chunkRows: 1000 }));
    await failure(load(db, { "a.gz": cut, "b.csv": "id\n1\n" }));
    expect(await count(db)).toBe(1);
  });
});

describe.each(["load-data", "insert"])("a load by %s that is stopped midway", (method) => {
  it.each([
    ["SIGINT", 130],
    ["SIGTERM", 143],
    ["SIGKILL", null],
  ] as const)("by %s leaves nothing", async (signal, status) => {
    await createTable();
    const { child, result } = spawnCli(["load", ...db.flags, "--table", "t", "--method", method], {
      stdin: manyRows(),
    });
    await eventually(async () => expect(await uncommittedRows()).toBeGreaterThan(0));
    child.kill(signal);
    expect(await result).toMatchObject({ status, stderr: expect.not.stringContaining("trying again") });
    await eventually(async () => expect(await uncommittedRows()).toBe(0));
  });
});

describe.each(["load-data", "staged", "insert"] as const)("a lost connection, by %s,", (method) => {
  it("leaves nothing, and a retry loads each row once", async () => {
    await createTable();
    const { proxy, via } = await throughProxy(db);
    void proxy.cutAfterBytes(6e6);
    expect((await failure(load(via, manyRows(), { method, retries: 0 }))).code).toBe("CONNECTION_LOST");
    expect(await count(db)).toBe(0);
    void proxy.cutAfterBytes(6e6);
    expect((await load(via, manyRows(), { method })).notices).toContain("trying again");
    expect(await lines(db, "SELECT COUNT(*), COUNT(DISTINCT id) FROM t")).toEqual(["100000 100000"]);
  });
});

it("a COMMIT whose reply is lost is reported as unknown, and not repeated", async () => {
  await createTable();
  const { proxy, via } = await throughProxy(db);
  void proxy.cutAfter("COMMIT");
  const { code, summary } = await failure(load(via, "id\n1\n"));
  expect([code, summary.partitions[0].status, await count(db)]).toEqual(["COMMIT_UNKNOWN", "unknown", 1]);
});

describe("a lock that another transaction holds", () => {
  const hold = () =>
    db.sql("CREATE TABLE t (id INT PRIMARY KEY); BEGIN; INSERT INTO t VALUES (50), (51), (52), (53), (2)");
  const waiters = () => count(db, `information_schema.processlist WHERE info LIKE 'LOAD DATA%${db.name}%'`);

  it("can be given up at once", async () => {
    await hold();
    const abort = new AbortController();
    const onNotice = vi.fn();
    const loading = failure(load(db, "id\n2\n", { signal: abort.signal, onNotice }));
    await eventually(async () => expect(await waiters()).toBe(1));
    abort.abort();
    expect([(await loading).code, await waiters(), onNotice.mock.calls]).toEqual(["ABORTED", 0, []]);
  });

  it.each(["BEGIN; INSERT INTO t VALUES (2)", "LOCK TABLES t WRITE"])(
    "is waited for no longer than --lock-wait: %s",
    async (sql) => {
      await db.sql(`CREATE TABLE t (id INT PRIMARY KEY); ${sql}`);
      expect((await failure(load(db, "id\n2\n", { lockWait: 1 }))).code).toBe("LOCK_TIMEOUT");
    },
  );

  it("is tried again after a deadlock", async () => {
    await hold();
    const loading = load(db, "id\n1\n2\n");
    await eventually(
      async () =>
        expect(await count(db, `information_schema.innodb_locks WHERE lock_table LIKE '%${db.name}%'`)).toBeGreaterThan(
          0,
        ),
      150,
    );
    await db.sql("INSERT INTO t VALUES (1); ROLLBACK");
    expect((await loading).notices).toMatch(/Deadlock.*trying again/);
    expect(await lines(db)).toEqual(["1", "2"]);
  });
});

describe("a table that cannot roll back", () => {
  it("gets nothing of a file whose last row is bad", async () => {
    await createTable("ENGINE=MyISAM");
    await failure(load(db, `${manyRows()}x,x\n`));
    expect(await count(db)).toBe(0);
  });

  it("is not said to be unchanged when it is not", async () => {
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY) ENGINE=Aria");
    const error = await failure(load(db, "id\n1\n1\n2\n"));
    expect([error.summary.partitions[0].status, error.reason]).toEqual([
      "unknown",
      expect.stringContaining("gained 2 rows"),
    ]);
  });
});
