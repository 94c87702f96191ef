import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { createConnection } from "mariadb";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { startProxy } from "../../scripts/lib/proxy.js";
import { startServer } from "../../scripts/lib/server.js";
import { createDatabase, useDatabase } from "./server.js";

describe("a test database", () => {
  const db = useDatabase();

  it("is latin1, and gives text, NULL and bytes", async () => {
    await db.sql("CREATE TABLE t (n BIGINT, s TEXT, b BLOB, d DATE); INSERT t VALUES (1e18, 'é', x'E9', NULL)");
    expect(await db.rows("SELECT *, @@character_set_database FROM t")).toEqual([
      ["1000000000000000000", "é", Buffer.from([0xe9]), null, "latin1"],
    ]);
  });
});

describe("the proxy", () => {
  const db = useDatabase();

  it.each([
    ["before COMMIT", (proxy) => proxy.cutBefore("COMMIT"), []],
    ["after COMMIT", (proxy) => proxy.cutAfter(/^COMMIT/), [["1"]]],
    ["after 3 bytes", (proxy) => proxy.cutAfterBytes(3), []],
  ])("cuts %s", async (_, arm, rows) => {
    await db.sql("CREATE TABLE t (n INT)");
    const proxy = await startProxy(db);
    onTestFinished(() => proxy.stop());
    const connection = await createConnection({ ...db.options, port: proxy.port });
    connection.on("error", () => {});
    await connection.query("BEGIN");
    await connection.query("INSERT t VALUES (1)");
    const cut = arm(proxy);
    await expect(connection.query("COMMIT")).rejects.toMatchObject({ fatal: true });
    await cut;
    expect(await db.rows("SELECT n FROM t")).toEqual(rows);
  });
});

describe("a throwaway server", () => {
  it("keeps its data over a crash, and leaves nothing when stopped", async () => {
    const server = await startServer();
    const db = await createDatabase(server.url);
    await db.sql("CREATE TABLE t AS SELECT 7 AS n");
    await server.kill();
    await expect(db.rows("SELECT n FROM t")).rejects.toThrow();
    await server.restart();
    expect(await db.rows("SELECT n FROM t")).toEqual([["7"]]);
    await db.drop();
    await server.stop();
    expect(existsSync(server.folder)).toBe(false);
  });

  it("is stopped and removed when its owner is interrupted", async () => {
    const script = `import { startServer } from "${new URL("../../scripts/lib/server.js", import.meta.url)}";
      console.log(JSON.stringify(await startServer()));
      process.stdin.resume();`;
    const owner = spawn(process.execPath, ["--input-type=module", "-e", script]);
    const { folder, host, port } = JSON.parse((await once(owner.stdout, "data")).toString());
    const client = connect(port, host).on("error", () => {});
    await once(client, "data");
    owner.kill("SIGINT");
    await vi.waitFor(() => expect([existsSync(folder), client.destroyed]).toEqual([false, true]), 8000);
  });
});
