import { expect, test } from "vitest";
import { failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();

test.each([
  ["a first row that fits as data", "id INT, name TEXT", "1,Ada\n2,Lin\n", ["1 Ada", "2 Lin"]],
  ["names that could be values", "alpha TEXT, beta TEXT", "alpha,beta\ngamma,delta\n", ["gamma delta"]],
  ["a dump", "id INT, name TEXT", "1\t\\N\n2\t\n3\ta\\\nb\n", ["1 NULL", "2 ", "3 a\nb"]],
])("a table settles the header of %s, even under --strict", async (_, columns, text, rows) => {
  await db.sql(`CREATE TABLE t (${columns})`);
  const { warnings } = await load(db, text, { strict: true });
  expect([warnings, await lines(db)]).toEqual([[], rows]);
});

test("values in another script do not name an older table's numbered columns", async () => {
  await db.sql("CREATE TABLE t (p_1 INT, column_2 TEXT, column_3 TEXT) CHARSET utf8mb4");
  await load(db, "1,Иван,Пётр\n2,Анна,Ольга\n");
  expect(await lines(db)).toEqual(["1 Иван Пётр", "2 Анна Ольга"]);
});

test("under --strict, a doubt in the last row leaves nothing", async () => {
  await db.sql("CREATE TABLE t (id INT, s TEXT)");
  const text = `id\ts\n${"1\tsome text\n".repeat(100_000)}2\t"a\n3\tb"\n`;
  expect(await failure(load(db, text, { strict: true }))).toMatchObject({ code: "INPUT_AMBIGUOUS" });
  expect(await lines(db)).toEqual([]);
});
