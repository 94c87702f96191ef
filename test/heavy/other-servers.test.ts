import { Writable } from "node:stream";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { NO_SYNC, startServer } from "../../scripts/lib/server.js";
import { connect } from "../../src/index.js";
import { account, count, csvOf, eventually, failure, lines, load, manyRows, tablesOf } from "../support/loading.js";
import { createDatabase, sharedServer, useDatabase } from "../support/server.js";
import { queryProxy } from "./query-proxy.js";

let server: Awaited<ReturnType<typeof startServer>>;
beforeAll(async () => {
  server = await startServer({
    options: [...NO_SYNC, "--log-bin", "--binlog-format=ROW", "--server-id=7"],
  });
});
afterAll(() => server.stop());
const db = useDatabase(() => server.url);

async function setGlobal(name: string, value: string | number) {
  await db.sql(`SET GLOBAL ${name} = ${value}`);
  onTestFinished(async () => {
    const other = await createDatabase(server.url);
    await other.sql(`SET GLOBAL ${name} = DEFAULT`);
    await other.drop();
  });
}

async function clientOf({ options }) {
  const client = await connect(options);
  onTestFinished(() => client.close());
  return client;
}

const sleepers = () => count(db, "information_schema.processlist WHERE state = 'User sleep'");

describe("behind a balancer", () => {
  /** Aborts `work` once it sleeps at the test's server. From then on, the connections that `isElsewhere` picks reach another. */
  async function killsOf(
    isElsewhere: (connection: number) => boolean,
    work: (via, signal: AbortSignal) => Promise<unknown>,
  ) {
    const kills: number[] = [];
    const controller = new AbortController();
    let later = 0;
    const via = await queryProxy(db, {
      route: () => (controller.signal.aborted && isElsewhere(later++) ? sharedServer().port : db.port),
      rewrite: (sql, port) => (/^KILL/.test(sql) && kills.push(port), sql),
    });
    const failed = failure(work(via, controller.signal));
    await eventually(async () => expect(await sleepers()).toBe(1), 100);
    controller.abort();
    await failed;
    await eventually(async () => expect(await sleepers()).toBe(0), 100);
    return kills;
  }

  it.each([
    ["reaches the load's own server", (connection: number) => connection < 3, 1, 50],
    // Nothing ends this sleep early.
    ["is not sent where that server cannot be reached", () => true, 0, 3],
  ])("KILL QUERY %s", async (_, isElsewhere, expected, seconds) => {
    await db.sql(
      `CREATE TABLE t (id INT); CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET @a = SLEEP(${seconds})`,
    );
    const kills = await killsOf(isElsewhere, (via, signal) => load(via, "id\n1\n", { signal }));
    expect([kills, await count(db)]).toEqual([Array(expected).fill(db.port), 0]);
  });

  it("an unload's does too", async () => {
    const output = new Writable({ write: (_chunk, _encoding, done) => done() });
    const kills = await killsOf(
      (connection) => connection % 2 === 0,
      async (via, signal) => (await clientOf(via)).unload({ query: "SELECT SLEEP(50)" }, { output, signal }),
    );
    expect(new Set(kills)).toEqual(new Set([db.port]));
  });
});

it("a work table from a server that this one replicates is not dropped", async () => {
  await db.sql(
    "CREATE TABLE cs_export_work_0123456789abcdef_n1 (a INT); CREATE TABLE cs_export_work_0123456789abcdef_1 (a INT)",
  );
  await load(db, "id\n1\n");
  expect(await tablesOf(db)).toEqual(["cs_export_work_0123456789abcdef_n1", "t"]);
});

describe("a server or proxy that", () => {
  it.each([{}, { mode: "upsert", key: ["id"] }] as const)(
    "refuses LOAD DATA LOCAL as ProxySQL does gets INSERTs: %j",
    async (options) => {
      const refusal = { errno: 1047, message: "Unsupported 'LOAD DATA LOCAL INFILE' command" };
      const via = await queryProxy(db, { rewrite: (sql) => (sql.startsWith("LOAD DATA LOCAL") ? refusal : sql) });
      await load(via, "id\n1\n2\n", options);
      expect((await failure(load(via, "id\n3\n", { method: "load-data" }))).code).toBe("METHOD_UNAVAILABLE");
      expect(await lines(db)).toEqual(["1", "2"]);
    },
  );

  it("adds an invisible key to a new table shifts no value", async () => {
    const key = "my_row_id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY INVISIBLE,";
    const via = await queryProxy(db, { rewrite: (sql) => sql.replace(/^CREATE TABLE \S+ \(/, `$& ${key}`) });
    await load(via, "a,b\n7,8\n");
    await load(via, "9,10\n", { header: false });
    expect(await lines(db, "SELECT my_row_id, a, b FROM t")).toEqual(["1 7 8", "2 9 10"]);
  });

  it("ignores SET time_zone, as SingleStore does, shifts no TIMESTAMP", async () => {
    await db.sql("CREATE TABLE t (at DATETIME, stamp TIMESTAMP NULL); INSERT INTO t VALUES (NULL, '2020-01-01')");
    const via = await queryProxy(db, { rewrite: (sql) => sql.replace("time_zone = '+00:00'", "time_zone = '+02:00'") });
    await load(via, "at\n2024-01-01 10:00:00\n");
    expect((await failure(load(via, "stamp\n2024-01-01 10:00:00\n"))).reason).toContain("would shift");
    const output = new Writable({ write: (_chunk, _encoding, done) => done() });
    expect((await failure((await clientOf(via)).unload({ table: "t" }, { output }))).reason).toContain("would shift");
    expect(await lines(db)).toEqual(["2024-01-01 10:00:00 NULL", "NULL 2020-01-01 00:00:00"]);
  });

  it("ends the connection at COMMIT by default still reports the outcome", async () => {
    await setGlobal("completion_type", 2);
    await load(db, { "a.csv": "id\n1\n", "b.csv": "id\n2\n" }, { once: true, retries: 0 });
    expect(await count(db)).toBe(2);
  });

  it("finds a row changed since its snapshot has the transaction tried again", async () => {
    await setGlobal("innodb_snapshot_isolation", 1);
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 0)");
    const via = await queryProxy(db, {
      rewrite: (sql) => sql.replace(/^START TRANSACTION$/, "$& WITH CONSISTENT SNAPSHOT"),
    });
    await db.sql("START TRANSACTION; UPDATE t SET v = 5");
    const loading = load(via, "id,v\n1,9\n", { mode: "overwrite" });
    await eventually(async () =>
      expect(await count(db, "information_schema.processlist WHERE info LIKE 'DELETE%'")).toBe(1),
    );
    await db.sql("COMMIT");
    expect((await loading).notices).toMatch(/Record has changed.*trying again/);
    expect(await lines(db)).toEqual(["1 9"]);
  });
});

describe("a limit blames no line and suggests --chunk-rows:", () => {
  async function expectLimit(work: Promise<unknown>) {
    const error = await failure(work);
    expect([error.place.line, error.hint, await count(db)]).toEqual([
      undefined,
      expect.stringContaining("--chunk-rows"),
      0,
    ]);
  }

  it("the binlog cache", async () => {
    await db.sql("CREATE TABLE t (id INT, s TEXT)");
    await setGlobal("max_binlog_cache_size", 131_072);
    for (const method of ["load-data", "insert"] as const) await expectLimit(load(db, manyRows(3000), { method }));
    expect((await (await clientOf(db)).doctor()).findings).toContainEqual(
      expect.objectContaining({ check: "limits", status: "warn" }),
    );
    expect((await load(db, manyRows(3000), { chunkRows: 500 })).rowsLoaded).toBe(3000);
  });

  it("a statement's time", async () => {
    await db.sql("CREATE TABLE t (id INT); CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET @a = SLEEP(0.1)");
    const limited = await account(db, "ALL");
    await db.sql(`ALTER USER ${limited.options.user}@'127.0.0.1' WITH MAX_STATEMENT_TIME 1.5`);
    await expectLimit(load(limited, csvOf("id", 100, String)));
  });
});

it.each([
  ["CREATE TEMPORARY TABLES", "SELECT, INSERT, UPDATE", { mode: "upsert" }],
  ["DELETE", "SELECT, INSERT", { mode: "overwrite" }],
  ["CREATE", "SELECT, INSERT", { database: "missing" }],
  ["INSERT", "SELECT", {}],
] as const)("the missing privilege %s is named", async (privilege, granted, options) => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY, v INT)");
  const error = await failure(load(await account(db, granted), "id,v\n1,2\n", options));
  expect(error).toMatchObject({
    code: "ACCESS_DENIED",
    reason: expect.stringContaining(`lacks the ${privilege} privilege`),
  });
});

it("doctor fails a read-only server, unless the account is exempt", async () => {
  await db.sql("CREATE TABLE t (id INT)");
  const limited = await account(db, "ALL");
  await setGlobal("read_only", 1);
  const verdict = async (who) => {
    const { canLoad, findings } = await (await clientOf(who)).doctor();
    return [canLoad, findings.find(({ check }) => check === "writes")?.status];
  };
  expect([await verdict(limited), await verdict(db)]).toEqual([
    [false, "fail"],
    [true, "warn"],
  ]);
  expect((await failure(load(limited, "id\n1\n"))).hint).toContain("primary");
});
