import { createReadStream } from "node:fs";
import { join } from "node:path";
import { clientCommand } from "../../scripts/lib/client.js";
import { addChecksums, assertChecksum, checksumOfRow, NO_ROWS } from "../checksum.js";
import { dataset } from "../dataset.js";
import { measure } from "../measure.js";
import { ORDERS } from "../shapes.js";
import { filling } from "./load.js";

const CLIENT = "mariadb --quick --batch";
const SLOW_PIPE_RATE = 10e6;

function besideClient(bytesPerSecond) {
  return async ({ database, rows, folder }) => {
    const data = dataset(ORDERS, rows);
    await filling(database, data, database.bareLoad(await data.file("csv")))();
    const output = join(folder, "unloaded");
    const unloading = (command, dialect, nullText) => async () => {
      const measured = await measure(command, { output, bytesPerSecond });
      assertChecksum(await checksumOfFile(output, dialect, nullText), await data.checksum());
      return measured;
    };
    const client = clientCommand(database.url, ["--quick", "--batch", "--execute=SELECT * FROM t"]);
    return {
      baseline: unloading(client, { delimiter: "\t", quote: false }, "NULL"),
      subject: unloading(database.csExport("unload", []), {}, ""),
    };
  };
}

async function checksumOfFile(path, dialect, nullText) {
  // Not at the top: in a fresh clone, this file loads before the packages are installed.
  const { parse } = await import("csv-parse");
  let checksum = NO_ROWS;
  for await (const record of createReadStream(path).pipe(parse({ ...dialect, from_line: 2 }))) {
    checksum = addChecksums(checksum, checksumOfRow(record.map((value) => (value === nullText ? null : value))));
  }
  return checksum;
}

export const UNLOAD_CASES = {
  unload: {
    title: "Unload to CSV",
    against: CLIENT,
    limits: { ratio: 2, megabytes: 250 },
    prepare: besideClient(),
  },
  "slow-pipe": {
    title: `Unload into a pipe that takes ${SLOW_PIPE_RATE / 1e6} MB/s`,
    against: CLIENT,
    limits: { ratio: 2, megabytes: 250 },
    prepare: besideClient(SLOW_PIPE_RATE),
  },
};
