import { beforeEach, describe, expect, it } from "vitest";
import { count, failure, lines, load } from "../support/loading.js";
import { useDatabase, useOtherServer } from "../support/server.js";
import { useMysql } from "./servers.js";

/** Tests that expect what only MariaDB does, each with the reason. */
const MARIADB_ONLY: [name: RegExp, why: string][] = [
  [
    /names (the line of a duplicate|its line)|a duplicate or a failed check is named by its line/,
    "MySQL does not tell a duplicate's row",
  ],
  [/one other warning among/, "MySQL 5.7 ignores CHECK"],
  [/utf8mb3 refuses/, "MySQL 5.7 calls it utf8"],
  [/filled by a trigger: {}|cannot read the trigger/, "MySQL needs --method insert for it"],
];

useOtherServer(useMysql());
beforeEach(({ task, skip }) => {
  const [, why] = MARIADB_ONLY.find(([name]) => name.test(task.name)) ?? [];
  skip(why !== undefined, why);
});

describe("MySQL 5.7", () => {
  describe("values", () => import("../load/values.test.js"));
  describe("modes", () => import("../load/modes.test.js"));
  describe("transactions", () => import("../load/transactions.test.js"));
  describe("rejects", () => import("../load/rejects.test.js"));
  describe("--once", () => import("../load/once.test.js"));
  describe("tables", () => import("../load/tables.test.js"));
  describe("real tables", () => import("../schema/real-tables.test.js"));
  describe("names", () => import("../schema/name-records.test.js"));

  describe("alone", () => {
    const db = useDatabase();

    it("is the server of these tests", async () => {
      expect(await lines(db, "SELECT VERSION()")).toEqual([expect.stringMatching(/^5\.7\./)]);
    });

    it("has no collation for keys that differ by a trailing space, and says so", async () => {
      const text = 'k,v\n"a",1\n"a ",2\n';
      expect((await failure(load(db, text, { key: ["k"] }))).code).toBe("DUPLICATE_KEY");
      const { warnings } = await load(db, text, { key: ["k"], mode: "upsert" });
      expect([warnings.map(({ code }) => code), await count(db)]).toEqual([["KEYS_MERGED"], 1]);
    });

    it("names a duplicate by its value, and keeps nothing", async () => {
      await db.sql("CREATE TABLE t (id INT PRIMARY KEY)");
      const error = await failure(load(db, "id\n1\n27\n27\n"));
      expect([error.code, error.reason, await count(db)]).toEqual([
        "DUPLICATE_KEY",
        expect.stringContaining("'27'"),
        0,
      ]);
    });

    it("gets no NULL by LOAD DATA for a trigger to fill, which it could store as 0", async () => {
      await db.sql(`CREATE TABLE t (id INT, n INT NOT NULL);
        CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW IF NEW.id = 1 THEN SET NEW.n = 5; END IF`);
      expect((await failure(load(db, "id\n2\n"))).hint).toContain("--method insert");
      expect((await failure(load(db, "id,n\n2,\n"))).code).toBe("BAD_ROW");
      await failure(load(db, "id\n2\n", { method: "insert" }));
      await load(db, "id\n1\n", { method: "insert" });
      expect(await lines(db)).toEqual(["1 5"]);
    });

    it("is not altered between two chunks unseen", async () => {
      await db.sql("CREATE TABLE t (s VARCHAR(9))");
      let altering: Promise<void> | undefined;
      const onProgress = ({ phase }) =>
        void (phase === "committing" && (altering ??= db.sql("ALTER TABLE t MODIFY s VARCHAR(2)")));
      const error = await failure(load(db, `s\n${"a\n".repeat(200)}too long\n`, { chunkRows: 1, onProgress }));
      await altering;
      expect([error.code, await lines(db, "SELECT DISTINCT s FROM t")]).toEqual(["TABLE_CHANGED", ["a"]]);
    });
  });
});
