import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { test } from "vitest";
import { findProgram } from "../../../scripts/lib/programs.js";
import { tempFolder } from "../../support/files.js";
import { useDatabase } from "../../support/server.js";
import { createSql, expectRoundTrip, hex, type HostileTable, hostileTables } from "./round-trip.js";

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
