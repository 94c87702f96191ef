import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { findProgram } from "../../scripts/lib/programs.js";
import { tempFolder } from "../support/files.js";
import { failure, lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { createSql, expectRoundTrip, hex, type HostileTable, hostileTables } from "../read/csv/round-trip.js";

const TABLES = 24;
const db = useDatabase();

const client = (program: string, ...args: string[]) =>
  execFileSync(program, [
    ...["--no-defaults", `--host=${db.host}`, `--port=${db.port}`, "--user=root", "--default-character-set=utf8mb4"],
    ...args,
  ]);

/** Returns a folder that the server may write to. */
async function create(tables: HostileTable[]) {
  const statements = tables.map((table) => createSql(table, "BLOB", (value) => `x'${hex(value)}'`));
  await db.sql(`ALTER DATABASE ${db.name} CHARSET utf8mb4; ${statements.join("")}`);
  const folder = tempFolder();
  chmodSync(folder.dir, 0o777);
  return folder;
}

test("SELECT INTO OUTFILE", async () => {
  const tables = hostileTables(1, TABLES);
  const folder = await create(tables);
  for (const table of tables) {
    await db.sql(`SELECT * FROM ${table.name} INTO OUTFILE '${folder.path(table.name)}'`);
    await expectRoundTrip(db, table, readFileSync(folder.path(table.name)), { dialect: "mysql" });
  }
});

test("mariadb-dump --tab", async ({ skip }) => {
  const program = findProgram("mariadb-dump") ?? skip("mariadb-dump is not installed");
  const tables = hostileTables(2, TABLES);
  const folder = await create(tables);
  // In any other character set, the server itself turns a BLOB's bytes into question marks.
  client(program, "--default-character-set=binary", `--tab=${folder.dir}`, db.name);
  for (const table of tables)
    await expectRoundTrip(db, table, readFileSync(folder.path(`${table.name}.txt`)), { dialect: "mysql" });
});

test("mariadb --batch", async ({ skip }) => {
  const program = findProgram("mariadb") ?? skip("the mariadb client is not installed");
  // It writes NULL and the text NULL alike.
  const tables = hostileTables(3, TABLES, { carries: (text) => text !== "NULL" });
  await create(tables);
  for (const table of tables) {
    const file = client(program, "--batch", `--execute=SELECT * FROM ${table.name}`, db.name);
    await expectRoundTrip(db, table, file, { dialect: "mysql-batch" });
  }
});

test("BIT columns come back from a dump and from the client", async ({ skip }) => {
  const program = findProgram("mariadb") ?? skip("the mariadb client is not installed");
  const folder = await create([]);
  await db.sql(`CREATE TABLE s (a BIT(1), b BIT(8), c BIT(16), d BIT(64)); CREATE TABLE t LIKE s;
    INSERT INTO s VALUES (1, 49, 0x3132, 5), (0, 200, 0, 0xFFFFFFFFFFFFFFFF), (NULL, 32, NULL, 0);
    SELECT * FROM s INTO OUTFILE '${folder.path("s")}'`);
  const batch = () => client(program, "--batch", "--execute=SELECT * FROM s", db.name);
  const numbers = (table: string) => lines(db, `SELECT a + 0, b + 0, c + 0, d + 0 FROM ${table}`);
  const files = [
    [readFileSync(folder.path("s")), "mysql"],
    [batch(), "mysql-batch"],
  ] as const;
  for (const [file, dialect] of files) {
    await load(db, file, { dialect, mode: "overwrite" });
    expect(await numbers("t")).toEqual(await numbers("s"));
  }
});

test("numbers for a BIT column are not mixed with a dump's bytes", async () => {
  await db.sql("CREATE TABLE t (a BIT(1), b BIT(8))");
  expect((await failure(load(db, "1\t5\n0\t12\n", { dialect: "mysql" }))).hint).toContain("--dialect postgres");
  await load(db, "1\t5\n0\t12\n1\t00000110\n", { dialect: "postgres" });
  expect(await lines(db, "SELECT a + 0, b + 0 FROM t")).toEqual(["0 12", "1 5", "1 6"]);
});

test.each([
  ["hive", "1\x013q2+7w==\n2\x01\n3\x01\\N\n", "4\x01no bytes\n"],
  ["bcp", "1\tDEADBEEF\n2\t\0\n3\t\n", "4\tno bytes\n"],
] as const)("the bytes of %s are decoded for a binary column", async (dialect, text, bad) => {
  await db.sql("CREATE TABLE t (id INT, b BLOB)");
  await load(db, text, { dialect });
  expect((await failure(load(db, bad, { dialect }))).code).toBe("BAD_ROW");
  expect(await lines(db, "SELECT id, HEX(b) FROM t")).toEqual(["1 DEADBEEF", "2 ", "3 NULL"]);
});
