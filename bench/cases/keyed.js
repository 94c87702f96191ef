import { query } from "../../scripts/lib/client.js";
import { startServer } from "../../scripts/lib/server.js";
import { addChecksums } from "../checksum.js";
import { benchDatabase } from "../database.js";
import { dataset } from "../dataset.js";
import { measure } from "../measure.js";
import { laterOrders, ORDERS, shuffledOrders, UUID_ORDERS } from "../shapes.js";
import { BARE, filling } from "./load.js";

const INDEXES = ["customer_id", "sku", "ordered_at"];

function besideBareLoad({ shape = shuffledOrders, indexes = [], isNew = false } = {}) {
  return async ({ database, rows }) => {
    const data = dataset(shape(rows), rows);
    const csv = await data.file("csv");
    const flags = isNew ? ["--key", "line_id", ...indexes.flatMap((column) => ["--index", column])] : [];
    return {
      baseline: filling(database, data, database.bareLoad(csv), { keyed: true, indexes }),
      subject: filling(database, data, database.csExport("load", [...flags, csv]), { keyed: true, indexes, isNew }),
    };
  };
}

async function withLargePool({ rows, folder }) {
  const server = await startServer({ options: ["--innodb-buffer-pool-size=2G"] });
  const sides = await besideBareLoad()({ database: benchDatabase(server.url, "InnoDB", folder), rows });
  return { ...sides, close: () => server.stop() };
}

/** The bare load of so many rows out of order takes hours, so this stands beside a load that has no key to keep. */
async function tenfoldBesideUnkeyed({ database, rows }) {
  const data = dataset(shuffledOrders(10 * rows), 10 * rows);
  const load = database.csExport("load", [await data.file("csv")]);
  return { baseline: filling(database, data, load), subject: filling(database, data, load, { keyed: true }) };
}

function upsertBesideAppend(keyed) {
  return async ({ database, rows }) => {
    const half = Math.floor(rows / 2);
    const [old, kept, incoming] = [dataset(ORDERS, rows), dataset(ORDERS, half), dataset(laterOrders(half), rows)];
    const file = await incoming.file("csv");
    return {
      baseline: filling(database, incoming, database.csExport("load", [file]), { keyed }),
      async subject() {
        await filling(database, old, database.bareLoad(await old.file("csv")), { keyed })();
        query(database.url, "ANALYZE TABLE t");
        const measured = await measure(database.csExport("load", ["--mode", "upsert", "--key", "line_id", file]));
        database.verify(ORDERS, addChecksums(await kept.checksum(), await incoming.checksum()));
        return measured;
      },
    };
  };
}

const keyedCase = (title, ratio, prepare) => ({ title, against: BARE, limits: { ratio, megabytes: 250 }, prepare });

export const KEYED_CASES = {
  keyed: keyedCase("A primary key, rows in random order", 0.4, besideBareLoad()),
  "keyed-uuid": keyedCase("The same with UUID keys", 0.4, besideBareLoad({ shape: () => UUID_ORDERS })),
  indexed: keyedCase("The same with three more indexes", 0.25, besideBareLoad({ indexes: INDEXES })),
  "indexed-new-table": keyedCase(
    "A new table with --key and three --index",
    0.15,
    besideBareLoad({ indexes: INDEXES, isNew: true }),
  ),
  "keyed-large-pool": keyedCase("A primary key, random order, a buffer pool of 2 GB", 1.1, withLargePool),
  "keyed-10x": {
    title: "A primary key, random order, ten times the rows",
    against: "our load without the key",
    limits: { megabytes: 250 },
    prepare: tenfoldBesideUnkeyed,
  },
  upsert: {
    title: "Upsert, half of the keys new",
    against: "our append, with a key",
    limits: { ratio: 3 },
    prepare: upsertBesideAppend(true),
  },
  "upsert-unindexed": {
    title: "The same by a key with no index",
    against: "our append",
    limits: { ratio: 5 },
    prepare: upsertBesideAppend(false),
  },
};
