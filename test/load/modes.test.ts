import { describe, expect, it } from "vitest";
import { count, csvOf, failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { itMergesByKey } from "./modes.js";

const db = useDatabase();

describe("with a primary key", () => itMergesByKey(db, ", PRIMARY KEY (a, b))"));
describe("with no index at all", () => itMergesByKey(db, ")"));

it.each(["load-data", "staged", "insert"] as const)(
  "%s sees one other warning among 70,000 ignored duplicates",
  async (method) => {
    await db.sql("CREATE TABLE t (id INT PRIMARY KEY, CHECK (id < 5))");
    const duplicates = csvOf("id", 70_000, () => "1");
    expect(await failure(load(db, `${duplicates}9\n`, { onDuplicate: "ignore", method }))).toMatchObject({
      place: { line: 70_002 },
    });
    expect(await count(db)).toBe(0);
    expect(await load(db, duplicates, { onDuplicate: "ignore", method })).toMatchObject({
      rowsLoaded: 1,
      rowsSkipped: 69_999,
    });
  },
);

it("an overwrite keeps triggers and keys, and readers see the old rows until it commits", async () => {
  await db.sql(`CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES (1, 0);
    CREATE TRIGGER doubled BEFORE INSERT ON t FOR EACH ROW SET NEW.n = 2 * NEW.id`);
  const seen: Promise<string[]>[] = [];
  await load(db, "id\n2\n3\n", {
    mode: "overwrite",
    onProgress: ({ phase }) => phase === "loading" && seen.push(lines(db)),
  });
  expect([await seen[0], await lines(db)]).toEqual([["1 0"], ["2 4", "3 6"]]);
});

it("an upsert goes by its key alone, and another unique key stays an error", async () => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY, email VARCHAR(9) UNIQUE); INSERT INTO t VALUES (1, 'a')");
  expect((await failure(load(db, "id,email\n2,a\n", { mode: "upsert" }))).code).toBe("DUPLICATE_KEY");
  expect(await lines(db)).toEqual(["1 a"]);
});

it("an upsert may lack a required column for the rows that exist", async () => {
  await db.sql("CREATE TABLE t (id INT PRIMARY KEY, s TEXT, needed INT NOT NULL); INSERT INTO t VALUES (1, 'a', 7)");
  await load(db, "id,s\n1,b\n", { mode: "upsert" });
  expect((await failure(load(db, "id,s\n1,c\n2,c\n", { mode: "upsert" }))).reason).toContain("needed");
  expect(await lines(db)).toEqual(["1 b 7"]);
});

it("long text keys that differ only at their ends stay different", async () => {
  const keys = ["a", "b", "a"].map((end) => "k".repeat(3000) + end);
  await db.sql("CREATE TABLE t (k TEXT, n INT)");
  await load(
    db,
    csvOf("k,n", 3, (row) => `${keys[row]},${row}`),
    { mode: "upsert", key: ["k"] },
  );
  expect(await lines(db, "SELECT RIGHT(k, 1), n FROM t")).toEqual(["a 2", "b 1"]);
});

it("duplicates cannot be ignored without a key", async () => {
  await db.sql("CREATE TABLE t (id INT)");
  expect((await failure(load(db, "id\n1\n", { onDuplicate: "ignore" }))).code).toBe("KEY_REQUIRED");
});
