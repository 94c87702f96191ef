import fc from "fast-check";
import { expect, it } from "vitest";
import { csvOf, failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { useMysql } from "./servers.js";

const db = useDatabase(useMysql());
const LONG = '{"v":{"n":12345678901234567890123}}\n';

it("a number that MySQL's JSON type would round is a bad row", async () => {
  await db.sql("CREATE TABLE t (v JSON)");
  expect(await failure(load(db, LONG))).toMatchObject({ code: "BAD_ROW", reason: expect.stringContaining("round") });
  await load(db, '{"v":[18446744073709551615,0.1]}\n');
  expect(await lines(db, "SELECT CAST(v AS CHAR) FROM t")).toEqual(["[18446744073709551615, 0.1]"]);
});

it("a new column for such a number is text", async () => {
  await load(db, LONG);
  expect(await lines(db)).toEqual(['{"n":12345678901234567890123}']);
});

it("every number that a JSON column takes comes back", async () => {
  const doubles = fc.sample(
    fc.tuple(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: 1, max: 17 })),
    { seed: 31, numRuns: 1500 },
  );
  const moderate = fc.sample(fc.tuple(fc.integer(), fc.integer({ min: 1, max: 17 })), { seed: 32, numRuns: 1500 });
  const numbers = [...doubles, ...moderate.map(([whole, digits]) => [whole / 7919, digits])]
    .map(([value, digits]) => Number(value.toPrecision(digits)))
    .filter(Number.isFinite);
  await db.sql("CREATE TABLE t (id INT, v JSON)");
  const { rowsLoaded } = await load(
    db,
    csvOf("id,v", numbers.length, (id) => `${id},[${numbers[id]}]`),
    { maxErrors: Infinity },
  );
  const rows = await db.rows("SELECT id, CAST(v AS CHAR) FROM t");
  expect(
    rows
      .map(([id, json]) => `${numbers[Number(id)]} ${JSON.parse(String(json))[0]}`)
      .filter((pair) => new Set(pair.split(" ")).size > 1),
  ).toEqual([]);
  expect(rowsLoaded).toBeGreaterThan(1000);
});
