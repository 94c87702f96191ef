import { PassThrough } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { startProxy } from "../../scripts/lib/proxy.js";
import { cellText } from "../../src/frame/frame.js";
import { openQuery } from "../../src/unload/query/query-source.js";
import { unload } from "../../src/unload/unload.js";
import { useDatabase } from "../support/server.js";
import { capture, ENDLESS, otherConnections, run, settingsOf } from "./helpers.js";

const db = useDatabase();
const expectServerFree = () => vi.waitFor(async () => expect(await otherConnections(db)).toEqual([]), 10_000);
const sortedLines = (text: string) => text.split("\n").sort();

describe("a table", () => {
  it("is cut down by the server, and shows its invisible columns", async () => {
    await db.sql(
      "CREATE TABLE `a``b` (id INT, `x y` INT, h INT INVISIBLE DEFAULT 9); INSERT `a``b` VALUES (1,2),(3,4)",
    );
    expect((await capture(db, "a`b")).text).toBe("id,x y,h\n1,2,9\n3,4,9\n");
    const selection = { table: "a`b", columns: ["x y", "ID"], where: "id > 1 AND 'a' <> '?' -- a comment" };
    expect((await capture(db, selection)).text).toBe("x y,id\n4,3\n");
    await expect(capture(db, { table: "a`b", columns: ["no"] })).rejects.toMatchObject({ code: "COLUMN_MISMATCH" });
    await expect(capture(db, "missing")).rejects.toMatchObject({ code: "TABLE_NOT_FOUND" });
  });
});

describe("a query", () => {
  it.each([
    ["DROP TABLE t", /no rows/],
    ["DELETE FROM t", /read-only/],
    ["SELECT n INTO @n FROM t", /no rows/],
    ["SELECT ? AS n", /placeholder/],
    ["DELETE FROM t RETURNING n", /read-only/],
    ["SELECT wipe() AS n", /read-only/],
    ["SELECT 1; DELETE FROM t", /syntax/],
  ])("changes nothing: %s", async (query, says) => {
    await db.sql(`CREATE TABLE t ENGINE=MyISAM SELECT 1 AS n;
      CREATE FUNCTION wipe() RETURNS INT BEGIN DELETE FROM t; RETURN 1; END`);
    await expect(capture(db, query)).rejects.toThrow(says);
    expect(await db.rows("SELECT n FROM t")).toEqual([["1"]]);
  });

  it("may be a SHOW, and run in another database", async () => {
    const selection = { query: "SHOW TABLES LIKE 'ENGINES';", database: "information_schema" };
    expect((await capture(db, selection, { header: false })).text).toBe("ENGINES\n");
  });

  it("passes on the server's warnings", async () => {
    const { notices } = await capture(db, "SELECT CAST('1x' AS SIGNED)");
    expect(notices).toEqual([expect.stringContaining("Truncated")]);
  });

  it("is stopped on the server when aborted before its first row", async () => {
    const stop = new AbortController();
    const running = capture(db, "SELECT BENCHMARK(1e12, MD5(RAND()))", { signal: stop.signal });
    await vi.waitFor(async () => expect((await otherConnections(db))[0]?.state).toMatch(/executing/i), 10_000);
    stop.abort();
    await expect(running).rejects.toMatchObject({ code: "ABORTED" });
    await expectServerFree();
  });
});

describe("a stalled reader", () => {
  async function stall({ port = db.port, compress = false, query = ENDLESS } = {}) {
    const output = new PassThrough();
    const stop = new AbortController();
    const running = unload({ ...settingsOf(db), port, compress }, { query }, { output, signal: stop.signal });
    running.catch(() => {});
    await vi.waitFor(() => expect(output.readableLength).toBeGreaterThan(0), 10_000);
    return { output, stop, running };
  }

  it("makes the server wait until it reads on", async () => {
    const query = ENDLESS.replace("FROM", `, IF(seq = 50000, GET_LOCK('${db.name}', 0), 0) FROM`);
    const { output, stop, running } = await stall({ query });
    const hasSent50Megabytes = async () => (await db.rows(`SELECT IS_FREE_LOCK('${db.name}')`))[0][0] === "0";
    await setTimeout(700);
    expect(await hasSent50Megabytes()).toBe(false);
    output.resume();
    await vi.waitUntil(hasSent50Megabytes, { timeout: 30_000, interval: 10 });
    stop.abort();
    await expect(running).rejects.toMatchObject({ code: "ABORTED" });
  });

  it("does not hold up an abort", async () => {
    const { stop, running } = await stall();
    stop.abort();
    await expect(running).rejects.toMatchObject({ code: "ABORTED" });
    await expectServerFree();
  });

  it("learns that the connection was cut", async () => {
    const proxy = await startProxy(db);
    onTestFinished(() => proxy.stop());
    const { output, running } = await stall({ port: proxy.port });
    await proxy.stop();
    output.resume();
    await expect(running).rejects.toMatchObject({ code: "CONNECTION_LOST" });
  });

  it("learns that the query was killed", async () => {
    const { output, running } = await stall();
    await db.sql(`KILL QUERY ${(await otherConnections(db))[0].id}`);
    output.resume();
    await expect(running).rejects.toThrow(/interrupted|lost/);
  });

  it("is served over a compressed connection too", async () => {
    const { output, stop, running } = await stall({ compress: true });
    expect(`${output.read()}`).toMatch(/^seq,s\n1,x{1000}\n2,/);
    stop.abort();
    await expect(running).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describe("jobs", () => {
  it.each([
    ["key ranges", "(id BIGINT PRIMARY KEY, n INT)", 0],
    ["partitions", "(id BIGINT, n INT) PARTITION BY KEY (id) PARTITIONS 5", 0],
    ["no snapshot", "(id BIGINT PRIMARY KEY, n INT) ENGINE=MyISAM", 1],
    ["nothing to split", "(id BIGINT, n INT)", 1],
  ])("read every row once: %s", async (_, definition, noticeCount) => {
    await db.sql(`CREATE TABLE t ${definition}`);
    expect((await capture(db, "t", { jobs: 3 })).text).toBe("id,n\n");
    for (const rows of ["SELECT CAST(seq AS SIGNED) - 50, seq FROM seq_1_to_3000", "VALUES (~0 >> 1, 1), (-9e18, 1)"]) {
      await db.sql(`INSERT t ${rows}`);
      const selection = { table: "t", where: "n < 500 OR n > 600" };
      const { text, notices } = await capture(db, selection, { jobs: 3 });
      expect(sortedLines(text)).toEqual(sortedLines((await capture(db, selection)).text));
      expect(notices).toHaveLength(noticeCount);
    }
  });

  it("use several connections, which all see the table as it was", async () => {
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY, n INT) SELECT seq id, 0 n FROM seq_1_to_24");
    await db.sql(`DO GET_LOCK('${db.name}', 0)`);
    const running = capture(
      db,
      { table: "t", where: `GET_LOCK('${db.name}', 60 + n) AND RELEASE_LOCK('${db.name}')` },
      { jobs: 3 },
    );
    const waiting = async () => (await otherConnections(db)).filter(({ state }) => state === "User lock");
    await vi.waitFor(async () => expect(await waiting()).toHaveLength(3), 10_000);
    await db.sql(`UPDATE t SET n = 1; DO RELEASE_LOCK('${db.name}')`);
    expect((await running).text.match(/,0\n/g)).toHaveLength(24);
  });

  it("warn when an open write keeps them from sharing a snapshot", async () => {
    await db.sql(
      "CREATE TABLE t (id INT PRIMARY KEY) SELECT seq id FROM seq_1_to_9; BEGIN; DELETE FROM t WHERE id = 1",
    );
    const { summary, notices } = await capture(db, "t", { jobs: 2 });
    expect([summary.rows, notices]).toEqual([9, [expect.stringContaining("could not be locked")]]);
  });

  it("all stop when one fails", async () => {
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY) SELECT seq id FROM seq_1_to_100");
    const selection = { table: "t", where: "IF(id = 1, ~0 + id, SLEEP(60))" };
    await expect(run(db, selection, { output: new PassThrough(), jobs: 3 })).rejects.toThrow(/out of range/);
    await expectServerFree();
  });
});

describe("a result as a source", () => {
  it("has declared types and the same rows in every pass, and holds nothing on the server", async () => {
    await db.sql(`CREATE TABLE t (n INT UNSIGNED, d DECIMAL(5,2), at TIMESTAMP, day DATE, b BLOB, r DOUBLE)
      SELECT seq n, 1.5 d, FROM_UNIXTIME(1) at, '0000-00-00' day, x'FF' b, RAND() r FROM seq_1_to_20000`);
    const opened = await openQuery(settingsOf(db), { table: "t" }, {});
    onTestFinished(() => opened.close());
    const [source] = opened.sources;
    await expectServerFree();
    await db.sql("DROP TABLE t");
    expect(source.columns.map(({ type }) => type)).toEqual([
      { kind: "integer", bits: 32, unsigned: true },
      { kind: "decimal", precision: 5, scale: 2 },
      ...["datetime", "text", "binary", "double"].map((kind) => ({ kind })),
    ]);
    const pass = async () => {
      const rows = [];
      for await (const frame of source.frames()) {
        for (let row = 0; row < frame.rows; row++)
          rows.push(`${frame.columns.map((_, at) => cellText(frame, row, at))}`);
      }
      return rows;
    };
    const rows = await pass();
    expect(rows[19_999]).toMatch(/^20000,1\.50,1970-01-01 00:00:01Z,0000-00-00,0xFF,\d/);
    expect(await pass()).toEqual(rows);
  });

  it("has a fingerprint that follows the rows", async () => {
    const fingerprint = async (query: string) => {
      const opened = await openQuery(settingsOf(db), { query }, {});
      return opened.sources[0].fingerprint().finally(() => opened.close());
    };
    expect(await fingerprint("SELECT 1 AS n")).toBe(await fingerprint("SELECT  1 n"));
    expect(await fingerprint("SELECT 1 AS n")).not.toBe(await fingerprint("SELECT 2 AS n"));
  });
});
