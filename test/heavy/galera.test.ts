import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../src/index.js";
import { spawnCli } from "../support/cli.js";
import { tempFile } from "../support/files.js";
import {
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
import { useCluster } from "./servers.js";

// Each read of the tests then sees all that either node has committed.
const nodes = useCluster("--wsrep-sync-wait=15");
const db = useDatabase(() => nodes()[0].url);
const both = () => nodes().map(({ port }) => ({ options: { ...db.options, port } }));
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe("on two Galera nodes", () => {
  it("a load drops no work table of the other node, and that node drops it once its owner is dead", async () => {
    const [first, second] = both();
    const { proxy } = await throughProxy(db);
    const args = [
      "load",
      "--host",
      proxy.host,
      "--port",
      `${proxy.port}`,
      "--db",
      db.name,
      "--table",
      "t",
      "--key",
      "id",
    ];
    const { child, result } = spawnCli([...args, tempFile("a.csv", manyRows(200_000))]);
    await eventually(async () => expect(proxy.clientBytes).toBeGreaterThan(1e6));
    child.kill("SIGSTOP");
    await load(second, "id\n1\n", { table: "other" });
    expect(await tablesOf(db)).toEqual([expect.stringMatching(/^cs_export_work_/), "other"]);
    child.kill("SIGKILL");
    await result;
    await eventually(async () => {
      await load(first, "id\n1\n", { table: "other" });
      expect(await tablesOf(db)).toEqual(["other"]);
    }, 250);
  });

  it("racing loads with --once store each file once", async () => {
    await db.sql("CREATE TABLE t (id INT, s TEXT)");
    const files = Object.fromEntries(
      [0, 1, 2, 3].map((file) => [`${file}.csv`, csvOf("id,s", 2000, (row) => `${file * 2000 + row},x`)]),
    );
    const summaries = await Promise.all([...both(), ...both()].map((node) => load(node, files, { once: true })));
    expect(await lines(db, "SELECT COUNT(*), COUNT(DISTINCT id) FROM t")).toEqual(["8000 8000"]);
    expect([summaries.reduce((sum, { rowsLoaded }) => sum + rowsLoaded, 0), summaries.flatMap(codes)]).toEqual([
      8000,
      [],
    ]);
  });

  it("racing upserts by a unique key both succeed, and one wins whole", async () => {
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY, v INT)");
    const summaries = await Promise.all(
      both().map((node, v) =>
        load(
          node,
          csvOf("id,v", 3000, (id) => `${id},${v}`),
          { mode: "upsert" },
        ),
      ),
    );
    expect([await lines(db, "SELECT COUNT(*), COUNT(DISTINCT v) FROM t"), summaries.flatMap(codes)]).toEqual([
      ["3000 1"],
      [],
    ]);
  });

  it("of racing loads that create a table, none loses rows or reports any that are not there", async () => {
    const results = await Promise.allSettled(
      both().map((node, index) =>
        load(
          node,
          csvOf("id", 2000, (id) => `${index * 2000 + id}`),
          { key: ["id"] },
        ),
      ),
    );
    const failures = results.flatMap((result) => (result.status === "rejected" ? result.reason.code : []));
    expect([[], ["TABLE_EXISTS"]]).toContainEqual(failures);
    expect([await tablesOf(db), await count(db)]).toEqual([["t"], 2000 * (2 - failures.length)]);
  });

  it.each([
    ["InnoDB", { mode: "upsert", key: ["id"] }, "a key twice"],
    ["InnoDB", { once: true, chunkRows: 1 }, "--once"],
    ["InnoDB", { mode: "overwrite" }, "overwrite"],
    ["MyISAM", {}, "one node"],
  ] as const)("what only locks make safe is warned of: %s %j", async (engine, options, words) => {
    await db.sql(`CREATE TABLE t (id INT) ENGINE=${engine}`);
    const { warnings } = await load(db, "id\n1\n2\n", options);
    expect(warnings).toContainEqual(
      expect.objectContaining({ code: "CLUSTER_UNSAFE", message: expect.stringContaining(words) }),
    );
    expect(await count(db)).toBe(2);
  });

  it.each([
    ["wsrep_max_ws_rows", 1000],
    ["wsrep_max_ws_size", 100_000],
  ])("%s blames no line, suggests --chunk-rows, and shows in doctor", async (limit, value) => {
    await db.sql(`CREATE TABLE t (id INT PRIMARY KEY, s TEXT); SET GLOBAL ${limit} = ${value}`);
    const client = await connect(db.options);
    onTestFinished(() => client.close());
    try {
      const error = await failure(load(db, manyRows(3000), { lockWait: 5 }));
      expect([error.place.line, error.hint, await count(db)], error.message).toEqual([
        undefined,
        expect.stringContaining("--chunk-rows"),
        0,
      ]);
      expect((await client.doctor()).findings.map(({ check }) => check)).toEqual(
        expect.arrayContaining(["limits", "cluster"]),
      );
      expect((await load(db, manyRows(3000), { chunkRows: 500 })).rowsLoaded).toBe(3000);
    } finally {
      await db.sql(`SET GLOBAL ${limit} = DEFAULT`);
    }
  });
});
