// What a Node user would write without cs-export: csv-parse feeding the driver's batch(), in one transaction.
import { createReadStream } from "node:fs";
import { parse } from "csv-parse";
import { createConnection } from "mariadb";

const BATCH_ROWS = 5000;

const connection = await createConnection(process.env.CS_EXPORT_URL);
const insert = (rows) => connection.batch(`INSERT INTO t VALUES (${rows[0].map(() => "?").join(", ")})`, rows);

await connection.beginTransaction();
let rows = [];
for await (const record of createReadStream(process.argv[2]).pipe(parse({ from_line: 2 }))) {
  rows.push(record.map((value) => (value === "\\N" ? null : value)));
  if (rows.length < BATCH_ROWS) continue;
  await insert(rows);
  rows = [];
}
if (rows.length > 0) await insert(rows);
await connection.commit();
await connection.end();
