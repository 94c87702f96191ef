// Exports the numbers 0 to 127 with their ASCII characters, and reads them back.
// The server and the database come from CS_EXPORT_URL, such as mariadb://root@127.0.0.1:3306/test
import { deepStrictEqual } from "node:assert";
import { connect, fromRows, generateTableStatement } from "cs-export";

const rows = Array.from({ length: 128 }, (_, number) => ({
  number,
  ASCII_representation: String.fromCharCode(number),
}));
const frame = fromRows(rows);
const table = { table: "ascii_table", determineTypeLength: true };

console.log(await generateTableStatement(frame, table));

const client = await connect();
try {
  const summary = await client.export(frame, table);
  const result = await client.query("SELECT * FROM ascii_table ORDER BY number");
  deepStrictEqual(await result.toArray(), rows);
  console.log(`${summary.rowsLoaded} rows exported to ${summary.database}.${summary.table}, and the same read back`);
  await client.dropTable("ascii_table");
} finally {
  await client.close();
}
