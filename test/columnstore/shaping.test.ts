import { describe, expect, it } from "vitest";
import { csvOf, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, ENGINE, LARGE, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`shaping for ColumnStore ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);

  it("parsed values and constants arrive by the fast way in", async () => {
    const parse = { day: "%d-%b-%y", seen: "epoch-ms", price: "money", share: "percent" };
    const text = csvOf("No,day,seen,price,share", LARGE, (id) => `${id},17-JUN-03,1709287200123,"($1,234.50)",12.5%`);
    await load(db, text, { engine: "ColumnStore", parse, rename: { No: "id" }, set: { src: "{file}" } });
    expect(await lines(db, "SELECT day, seen, price, share, src, COUNT(*) FROM t GROUP BY 1, 2, 3, 4, 5")).toEqual([
      `2003-06-17 2024-03-01 10:00:00.123000 -1234.5000 0.12500 a.csv ${LARGE}`,
    ]);
  });

  it.each([2, LARGE])("an empty field is '' in a NOT NULL text column, with %i rows", async (rows) => {
    await db.sql(`CREATE TABLE t (id INT, s VARCHAR(20) NOT NULL) ${ENGINE}`);
    const summary = await load(
      db,
      csvOf("id,s", rows, (id) => `${id},${id === 1 ? "" : "x"}`),
    );
    expect(summary.conversions).toEqual({ emptyAsText: 1 });
    expect(await db.rows("SELECT s FROM t WHERE id = 1")).toEqual([[""]]);
  });
});
