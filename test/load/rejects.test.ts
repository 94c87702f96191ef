import { existsSync, linkSync, readdirSync, readFileSync } from "node:fs";
import { beforeEach, expect, it } from "vitest";
import { connect, fromFile } from "../../src/index.js";
import { runCli } from "../support/cli.js";
import { fixture, tempFolder } from "../support/files.js";
import { count, failure, lines, load, throughProxy } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
beforeEach(() => db.sql("CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(3))"));

it("keeps bad rows as they were written, and their reasons in format 1", async () => {
  const out = tempFolder();
  const [header, good, bad] = ["id;s\r\n", "1;é\r\n", 'x;"é\r\n"""\r\n3;a;b\r\n'];
  const summary = await load(db, Buffer.from(header + good + bad, "latin1"), {
    maxErrors: 2,
    rejects: out.path("bad.csv"),
  });
  expect(summary).toMatchObject({ rowsRead: 3, rowsLoaded: 1, rowsRejected: 2, rejectFiles: [out.path("bad.csv")] });
  expect(readFileSync(out.path("bad.csv"), "latin1")).toBe(header + bad);
  expect(
    out
      .read("bad.csv.reasons.jsonl")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { version: 1, code: "BAD_ROW", line: 3, column: "id", value: "x", reason: expect.stringContaining("not a number") },
    { version: 1, code: "BAD_ROW", line: 5 },
  ]);
});

it.each(["products.parquet", "customers.json", "events.jsonl"])(
  "makes of %s a file that loads to the same rows",
  async (name) => {
    const rejects = tempFolder().path("bad");
    const client = await connect(db.options);
    await client.load(fromFile(fixture(name)), { table: "whole" });
    const [[first]] = await db.rows("SHOW COLUMNS FROM whole");
    await db.sql(
      `CREATE TABLE again LIKE whole; CREATE TABLE narrow LIKE whole; ALTER TABLE narrow MODIFY ${first} ENUM('none')`,
    );
    await client.load(fromFile(fixture(name)), { table: "narrow", maxErrors: 99, rejects });
    await client.load(fromFile(rejects), { table: "again" });
    expect(await lines(db, "SELECT * FROM again")).toEqual(await lines(db, "SELECT * FROM whole"));
  },
);

it("gives inputs with other headers files of their own", async () => {
  const out = tempFolder();
  await load(
    db,
    { "a.csv": "id,s\n1,long\n", "b.csv": "s,id\nlong,2\n", "c.csv": "id,s\n3,long\n" },
    { maxErrors: 3, rejects: out.path("bad.csv") },
  );
  expect([out.read("bad.csv"), out.read("bad.2.csv")]).toEqual(["id,s\n1,long\n3,long\n", "s,id\nlong,2\n"]);
});

it("counts and keeps only the rejects of partitions that commit", async () => {
  const out = tempFolder();
  const files = { "a.csv": "id,s\n1,long\n2,a\n2,a\n", "b.csv": "id,s\n3,long\n", "c.csv": "id,s\n4,long\n" };
  const { summary } = await failure(load(db, files, { maxErrors: 1, rejects: out.path("bad.csv") }));
  expect(summary.partitions.map(({ status }) => status)).toEqual(["failed", "committed", "failed"]);
  expect(out.read("bad.csv")).toBe("id,s\n3,long\n");
});

it.each(["cutBefore", "cutAfter"])("writes them once when a retry follows %s COMMIT", async (cut) => {
  const out = tempFolder();
  const { proxy, via } = await throughProxy(db);
  void proxy[cut]("COMMIT");
  const { rejectFiles, rowsRejected } = await load(via, "id,s\n1,long\n2,a\n", {
    once: true,
    maxErrors: 1,
    rejects: out.path("bad.csv"),
  });
  expect([rowsRejected, rejectFiles.length, out.read("bad.csv"), await count(db)]).toEqual([1, 1, "id,s\n1,long\n", 1]);
});

it("keeps the rejects of an earlier part of the same job", async () => {
  const out = tempFolder();
  for (const part of [0, 1])
    await load(db, "id,s\n1,long\n2,long\n", {
      chunkRows: 1,
      partitions: [part],
      maxErrors: 1,
      rejects: out.path("bad.csv"),
    });
  expect([out.read("bad.csv"), out.read("bad.2.csv")]).toEqual(["id,s\n1,long\n", "id,s\n2,long\n"]);
});

it("never overwrites an input, under any name", async () => {
  const folder = tempFolder({ "a.csv": "id,s\n1,long\n" });
  linkSync(folder.path("a.csv"), folder.path("link.csv"));
  const client = await connect(db.options);
  const error = await failure(
    client.load(fromFile(folder.path("a.csv")), { table: "t", maxErrors: 1, rejects: folder.path("link.csv") }),
  );
  expect([error.code, folder.read("a.csv"), readdirSync(folder.dir).length]).toEqual(["USAGE", "id,s\n1,long\n", 2]);
});

it("loads nothing where they cannot be kept", async () => {
  const rejects = tempFolder().path("missing/bad.csv");
  expect((await failure(load(db, "id,s\n1,long\n2,a\n", { maxErrors: 1, rejects }))).code).toBe("OUTPUT_FAILED");
  expect([existsSync(rejects), await count(db)]).toEqual([false, 0]);
});

it.each([false, true])("moves earlier reject files aside with their reasons (once: %s)", async (once) => {
  const out = tempFolder();
  for (const text of ["x,a", "y,b", "1,c", "z,d"])
    await load(db, `id,s\n${text}\n`, { once, maxErrors: 1, rejects: out.path("bad.csv") });
  const contents = ["bad.csv.1", "bad.csv.2", "bad.csv"].map((name) => [
    out.read(name),
    JSON.parse(out.read(`${name}.reasons.jsonl`)).value,
  ]);
  expect(contents).toEqual([
    ["id,s\nx,a\n", "x"],
    ["id,s\ny,b\n", "y"],
    ["id,s\nz,d\n", "z"],
  ]);
  expect(readdirSync(out.dir)).toHaveLength(6);
});

it("overwrites no reasons whose reject file is gone", async () => {
  const old = { "bad.csv.reasons.jsonl": "a", "bad.csv.3.reasons.jsonl": "b", "bad.2.csv.reasons.jsonl": "c" };
  const out = tempFolder(old);
  await load(db, { "a.csv": "id\nx\n", "b.csv": "s,id\n,y\n" }, { maxErrors: 2, rejects: out.path("bad.csv") });
  expect(["bad.csv.4", "bad.csv.3", "bad.2.csv"].map((name) => out.read(`${name}.reasons.jsonl`))).toEqual([
    "a",
    "b",
    "c",
  ]);
  expect([out.read("bad.csv"), out.read("bad.3.csv")]).toEqual(["id\nx\n", "s,id\n,y\n"]);
});

it("names the total and every file under --quiet", async () => {
  const { dir } = tempFolder({ "a.csv": `id\n${"x\n".repeat(7)}`, "b.csv": "id\n1\ny\n", "c.csv": "id\n2\n" });
  const args = ["load", ...db.flags, "--table", "t", "--quiet", "--max-errors", "9", "a.csv", "b.csv", "c.csv"];
  const { status, stderr } = await runCli(args, { cwd: dir });
  expect(status).toBe(0);
  expect(stderr).toContain("a.csv, line 2, column id");
  expect(stderr).toMatch(/8 rows rejected: 7 in a\.csv; 1 in b\.csv \(line 3, column id, value "y": .*\)\. No copy/);
});
