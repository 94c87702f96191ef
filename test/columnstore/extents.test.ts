import { describe, expect, it } from "vitest";
import { count, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, CPIMPORT, ENGINE, NEEDS } from "./support.js";

/** More than two extents hold. */
const ROWS = 17_000_000;
const DAYS = 1000;

describe.skipIf(!COLUMNSTORE_URL || !CPIMPORT)(`--sort-by on several extents ${NEEDS}, with cpimport`, () => {
  const db = useDatabase(COLUMNSTORE_URL);

  it("gives them ranges that do not overlap, so that a query skips some", { timeout: 600_000 }, async () => {
    await db.sql(`CREATE TABLE t (day INT) ${ENGINE}`);
    const everyDay = Array.from({ length: DAYS }, (_, n) => `${(n * 337) % DAYS}\n`).join("");
    await load(db, `day\n${everyDay.repeat(ROWS / DAYS)}`, { sortBy: ["day"] });
    // A scan fills in any range that the load left unknown.
    expect(await count(db, "t WHERE day >= 0")).toBe(ROWS);

    const ranges = await db.rows(
      `SELECT e.min_value, e.max_value FROM information_schema.columnstore_extents e
       JOIN information_schema.columnstore_columns c ON c.object_id = e.object_id
       WHERE c.table_schema = '${db.name}' AND c.table_name = 't' AND e.min_value IS NOT NULL ORDER BY 1, 2`,
    );
    const bounds = ranges.flat().map(Number);
    expect(ranges.length).toBeGreaterThan(2);
    expect(bounds).toEqual(bounds.toSorted((a, b) => a - b));

    // The statistics come as a note on the query.
    await db.sql("SELECT calSetTrace(1)");
    expect(await count(db, "t WHERE day BETWEEN 10 AND 19")).toBe((10 * ROWS) / DAYS);
    expect(String(await db.rows("SHOW WARNINGS"))).toMatch(/PartitionBlocksEliminated-[1-9]/);
  });
});
