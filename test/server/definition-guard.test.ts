import { expect, it, onTestFinished } from "vitest";
import { holdDefinition, requireDefinition } from "../../src/server/definition-guard.js";
import { describeTable } from "../../src/server/describe-table.js";
import { Session } from "../../src/server/session.js";
import { resolveSettings } from "../../src/server/settings.js";
import { account } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();

async function described({ options } = { options: db.options }) {
  const session = await Session.open(await resolveSettings(options));
  onTestFinished(() => session.close());
  return { session, table: await describeTable(session, { database: db.name, table: "t" }) };
}

it.each(["SELECT, INSERT", "INSERT"])(
  "an account with %s holds the definition until it commits",
  async (privileges) => {
    await db.sql("CREATE TABLE t (id INT NOT NULL, s VARCHAR(9) NOT NULL)");
    const { session, table } = await described(await account(db, privileges));
    await session.run("START TRANSACTION");
    await holdDefinition(session, table, table.name);
    await expect(db.sql("ALTER TABLE t NOWAIT MODIFY s VARCHAR(2)")).rejects.toThrow(/Lock wait timeout/);
    await session.run("COMMIT");
    await db.sql("ALTER TABLE t NOWAIT MODIFY s VARCHAR(2)");
  },
);

const COLUMNS = "id INT AUTO_INCREMENT PRIMARY KEY, s VARCHAR(9), n DECIMAL(6,2), at DATETIME(3)";

it.each([
  ["MODIFY s VARCHAR(8)", "column s was varchar(9) and is now varchar(8)"],
  ["MODIFY s CHAR(20)", "column s was"],
  ["MODIFY s VARCHAR(9) CHARSET ascii", "collation ascii"],
  ["MODIFY s VARCHAR(9) NOT NULL", "NOT NULL"],
  ["MODIFY n DECIMAL(9,1)", "column n was"],
  ["MODIFY at DATETIME", "column at was"],
  ["DROP n", "column n is gone"],
  ["ADD UNIQUE (s)", "unique keys"],
  ["ENGINE=MyISAM", "MyISAM"],
])("%s is noticed", async (change, reason) => {
  await db.sql(`CREATE TABLE t (${COLUMNS})`);
  const { session, table } = await described();
  await db.sql(`ALTER TABLE t ${change}`);
  await expect(holdDefinition(session, table, table.name)).rejects.toThrow(reason);
});

it("wider types, new columns and new indexes are harmless, but not to a writer that goes by position", async () => {
  await db.sql(`CREATE TABLE t (${COLUMNS})`);
  const { session, table } = await described();
  await db.sql("ALTER TABLE t MODIFY s TEXT, MODIFY n DECIMAL(9,3), MODIFY at DATETIME(6), ADD x INT, ADD INDEX (n)");
  await expect(holdDefinition(session, table, table.name)).resolves.toBeUndefined();
  await expect(requireDefinition(session, table, table.name, true)).rejects.toThrow("added or moved");
});

it("a change to the table behind a view is noticed", async () => {
  await db.sql("CREATE TABLE b (s VARCHAR(9)); CREATE VIEW t AS SELECT s FROM b");
  const { session, table } = await described();
  await db.sql("ALTER TABLE b MODIFY s VARCHAR(2)");
  await expect(holdDefinition(session, table, table.name)).rejects.toThrow("varchar(2)");
});

it("a description has the indexes, triggers, own foreign keys and invisible columns, or says that it cannot", async () => {
  await db.sql(`CREATE TABLE t (id INT PRIMARY KEY, up INT, s TEXT INVISIBLE, INDEX i (s(5), up DESC), FOREIGN KEY (up) REFERENCES t (id));
    CREATE TRIGGER g AFTER DELETE ON t FOR EACH ROW SET @a = 1`);
  const { table } = await described();
  expect(table).toMatchObject({
    referencesItself: true,
    triggers: [{ name: "g", timing: "AFTER", event: "DELETE" }],
    columns: [{ invisible: false }, { invisible: false }, { invisible: true }],
  });
  expect(table.indexes[0].parts).toEqual([
    { column: "s", prefix: 5, descending: false },
    { column: "up", descending: true },
  ]);
  const limited = await account(db, "USAGE");
  await db.sql(`GRANT INSERT (id) ON t TO ${limited.options.user}@'127.0.0.1'`);
  expect((await described(limited)).table).toMatchObject({ triggers: undefined, referencesItself: undefined });
});
