import { describe, expect, it } from "vitest";
import { lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, ENGINE, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`dumps into ColumnStore ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);

  it("keep their escapes, empty strings, NULLs and bytes", async () => {
    await db.sql(`CREATE TABLE t (id INT, s VARCHAR(20), body BLOB) ${ENGINE}`);
    const dump = Buffer.from("1\ta\\\nb\\\\\t\xff\\0\n2\t\t0x41\n3\t\\N\t\\N\n", "latin1");
    await load(db, dump, { dialect: "mysql" });
    const stored = await lines(db, "SELECT id, s IS NULL, COALESCE(HEX(s), ''), HEX(body) FROM t");
    expect(stored).toEqual(["1 0 610A625C FF00", "2 0  30783431", "3 1  NULL"]);
  });
});
