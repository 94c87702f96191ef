import { expect, it } from "vitest";
import { count, csvOf, failure, lines, load, tablesOf } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();

/** Large enough to start on a guess, and with more rows than the guess looks at. */
const ROWS = 44_000;
const large = csvOf("id,n,day,a,b,c,d,e", ROWS, (id) => `${id},1,01/01/2024${`,${"x".repeat(75)}`.repeat(5)}`);
const lastRow = (n: string, day: string) => `${large}-1,${n},${day},,,,,\n`;

it.each([
  ["the same table", "2", "02/02/2024", "2 2024-02-02"],
  ["a wider type", "2.5", "02/02/2024", "2.5000 2024-02-02"],
  ["another reading", "2", "13/02/2024", "2 2024-02-13"],
])("ends as full inference does where the last row gives %s", async (_, n, day, stored) => {
  const text = lastRow(n, day);
  const phases = new Set<string>();
  const summary = await load(db, text, { onProgress: ({ phase }) => void phases.add(phase) });
  // A survey that came first would have shown its progress.
  expect(phases).not.toContain("scanning");
  expect(summary).toMatchObject({ created: true, rowsRead: ROWS + 1, rowsLoaded: ROWS + 1, warnings: [] });
  expect(await lines(db, "SELECT n, day FROM t WHERE id = -1")).toEqual([stored]);
  expect([await tablesOf(db), await count(db)]).toEqual([["t"], ROWS + 1]);
});

it("leaves no table where the file breaks after the guess", async () => {
  expect((await failure(load(db, `${large}1,"open\n`))).code).toBe("INPUT_MALFORMED");
  expect(await tablesOf(db)).toEqual([]);
});
