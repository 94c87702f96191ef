import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { spawnCli } from "../support/cli.js";
import { tempFolder } from "../support/files.js";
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

describe("another session that narrows a column", () => {
  const NARROW = "ALTER TABLE t MODIFY s VARCHAR(3)";

  /** The loader stands still until the statement has ended, or waits for the table. */
  function startAndStall(sql: string) {
    const script = `const mariadb = require("mariadb"), options = ${JSON.stringify(db.options)};
      Promise.all([0, 1].map(() => mariadb.createConnection(options))).then(async ([changer, watcher]) => {
        let ended = false;
        changer.query(${JSON.stringify(sql)}).finally(() => (ended = true));
        const waiting = "SELECT 1 FROM information_schema.processlist WHERE state LIKE 'Waiting for table%' AND id = ?";
        while (!ended && (await watcher.query(waiting, [changer.threadId])).length === 0);
        require("fs").writeFileSync(process.argv[1], "");
        await watcher.end();
        await changer.end();
      });`;
    const ready = tempFolder().path("ready");
    const child = spawn(process.execPath, ["-e", script, ready], { stdio: "inherit" });
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (let waited = 0; waited < 3000 && !existsSync(ready); waited++) Atomics.wait(pause, 0, 0, 10);
    return once(child, "close");
  }

  it.each([
    ["InnoDB", {}],
    ["InnoDB", { mode: "upsert", key: ["id"] }],
  ] as const)("waits for the open transaction, and fails the later ones: %s %j", async (engine, options) => {
    await createTable(`ENGINE=${engine}`);
    let altered: Promise<unknown> | undefined;
    const onProgress = ({ phase }) => phase === "committing" && (altered ??= startAndStall(NARROW));
    const text = "id,s\n1,a\n2,longer\n3,abc   \n";
    const { code, summary } = await failure(load(db, text, { ...options, chunkRows: 1, onProgress }));
    await altered;
    expect([code, summary.partitions[0].status, await lines(db)]).toEqual(["TABLE_CHANGED", "committed", ["1 a"]]);
  });

  it("is noticed before a write that cannot roll back", async () => {
    await createTable("ENGINE=MyISAM");
    let altered: Promise<unknown> | undefined;
    const onProgress = ({ phase }) => phase === "loading" && (altered ??= startAndStall(NARROW));
    const { code } = await failure(load(db, "id,s\n1,longer\n", { onProgress }));
    await altered;
    expect([code, await count(db)]).toEqual(["TABLE_CHANGED", 0]);
  });
});

describe("a view that hides some rows", () => {
  const create = (engine = "InnoDB") =>
    db.sql(`CREATE TABLE b (id INT PRIMARY KEY) ENGINE=${engine}; CREATE VIEW t AS SELECT id FROM b WHERE id > 5`);

  it("takes them all", async () => {
    await create();
    expect((await load(db, "id\n1\n2\n9\n")).rowsLoaded).toBe(3);
    expect(await lines(db, "SELECT * FROM b")).toEqual(["1", "2", "9"]);
  });

  it.each([
    ["InnoDB", "failed", 0],
    ["MyISAM", "unknown", 1],
  ])("says truly what a failure left in %s", async (engine, status, rows) => {
    await create(engine);
    const { summary } = await failure(load(db, "id\n1\n1\n"));
    expect([summary.partitions[0].status, await count(db, "b")]).toEqual([status, rows]);
  });

  it.each(["cutBefore", "cutAfter"])("gets hidden rows once after %s COMMIT", async (cut) => {
    await create();
    const { proxy, via } = await throughProxy(db);
    void proxy[cut]("COMMIT");
    expect((await load(via, "id\n1\n2\n", { once: true })).rowsLoaded).toBe(2);
    expect(await count(db, "b")).toBe(2);
  });
});
