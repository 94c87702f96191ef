import { fileURLToPath } from "node:url";
import { startProxy } from "../../scripts/lib/proxy.js";
import { addChecksums } from "../checksum.js";
import { dataset } from "../dataset.js";
import { measure, nodeCommand } from "../measure.js";
import { laterOrders, LONG_TEXT, ORDERS, WIDE } from "../shapes.js";

const BARE = "bare LOAD DATA";
const SLOW_SERVER_RATE = 10e6;
const BATCH_LOADER = fileURLToPath(new URL("../batch-loader.js", import.meta.url));

/** One side of a pair: a command that must leave exactly these rows in a table that was empty, or absent. */
export function filling(database, data, command, { isNew = false, keyed = false } = {}) {
  return async () => {
    database.reset(isNew ? undefined : data.shape, { keyed });
    const measured = await measure(command);
    database.verify(data.shape, await data.checksum());
    return measured;
  };
}

/** cs-export beside a bare load of the same rows as CSV. `scale` multiplies --rows. */
export function besideBareLoad({ shape = ORDERS, scale = 1, format = "csv", isNew = false, flags = [] } = {}) {
  return async ({ database, rows, via = database.url }) => {
    const data = dataset(shape, Math.ceil(rows * scale));
    const load = database.csExport("load", [...flags, await data.file(format)], { CS_EXPORT_URL: via });
    return {
      baseline: filling(database, data, database.bareLoad(await data.file("csv"), via)),
      subject: filling(database, data, load, { isNew }),
    };
  };
}

async function throughSlowLink(context) {
  const via = new URL(context.database.url);
  const proxy = await startProxy({ host: via.hostname, port: via.port }, { bytesPerSecond: SLOW_SERVER_RATE });
  via.port = proxy.port;
  return { ...(await besideBareLoad()({ ...context, via: via.href })), close: proxy.stop };
}

async function upsertBesideAppend({ database, rows }) {
  const half = Math.floor(rows / 2);
  const [old, kept, incoming] = [dataset(ORDERS, rows), dataset(ORDERS, half), dataset(laterOrders(half), rows)];
  const file = await incoming.file("csv");
  return {
    baseline: filling(database, incoming, database.csExport("load", [file]), { keyed: true }),
    async subject() {
      await filling(database, old, database.bareLoad(await old.file("csv")), { keyed: true })();
      const measured = await measure(database.csExport("load", ["--mode", "upsert", file]));
      database.verify(ORDERS, addChecksums(await kept.checksum(), await incoming.checksum()));
      return measured;
    },
  };
}

async function batchBesideBareLoad({ database, rows }) {
  const data = dataset(ORDERS, rows);
  const csv = await data.file("csv");
  return {
    baseline: filling(database, data, database.bareLoad(csv)),
    subject: filling(database, data, nodeCommand(BATCH_LOADER, [csv], database.env)),
  };
}

export const LOAD_CASES = {
  csv: {
    title: "CSV into an existing table",
    against: BARE,
    limits: { ratio: 1.1, cpuRatio: 0.4, megabytes: 250 },
    prepare: besideBareLoad(),
  },
  "new-table": {
    title: "CSV into a new table, with inference",
    against: BARE,
    limits: { ratio: 1.35, megabytes: 250 },
    prepare: besideBareLoad({ isNew: true }),
  },
  parquet: {
    title: "Parquet",
    against: BARE,
    limits: { ratio: 1.25, megabytes: 400 },
    prepare: besideBareLoad({ format: "parquet" }),
  },
  jsonl: {
    title: "JSON Lines",
    against: BARE,
    limits: { ratio: 1.25, megabytes: 250 },
    prepare: besideBareLoad({ format: "jsonl" }),
  },
  // These two have rows about 16 times as long, so a sixteenth of the rows makes a file of the same size.
  wide: {
    title: "CSV of 300 columns",
    against: BARE,
    limits: { megabytes: 250 },
    prepare: besideBareLoad({ shape: WIDE, scale: 1 / 16 }),
  },
  "long-text": {
    title: "CSV of long quoted text",
    against: BARE,
    limits: { megabytes: 250 },
    prepare: besideBareLoad({ shape: LONG_TEXT, scale: 1 / 16 }),
  },
  "slow-server": {
    title: `CSV to a server that takes ${SLOW_SERVER_RATE / 1e6} MB/s`,
    against: BARE,
    limits: { megabytes: 250 },
    prepare: throughSlowLink,
  },
  "csv-10x": {
    title: "CSV, ten times the rows",
    against: BARE,
    limits: { ratio: 1.1, megabytes: 250 },
    prepare: besideBareLoad({ scale: 10 }),
  },
  "parquet-10x": {
    title: "Parquet, ten times the rows",
    against: BARE,
    limits: { ratio: 1.25, megabytes: 400 },
    prepare: besideBareLoad({ scale: 10, format: "parquet" }),
  },
  upsert: {
    title: "Upsert, half of the keys new",
    against: "our append, with a key",
    limits: { ratio: 3 },
    prepare: upsertBesideAppend,
  },
  batch: {
    title: "Not cs-export: csv-parse and the driver's batch()",
    against: BARE,
    limits: {},
    prepare: batchBesideBareLoad,
  },
};
