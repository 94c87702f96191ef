import { fileURLToPath } from "node:url";
import { startProxy } from "../../scripts/lib/proxy.js";
import { dataset } from "../dataset.js";
import { measure, nodeCommand } from "../measure.js";
import { LONG_TEXT, ORDERS, WIDE } from "../shapes.js";

export const BARE = "bare LOAD DATA";
const SLOW_SERVER_RATE = 10e6;
const BATCH_LOADER = fileURLToPath(new URL("../batch-loader.js", import.meta.url));

/** One side of a pair: a command that must leave exactly these rows in a table that was empty, or absent. */
export function filling(database, data, command, { isNew = false, ...table } = {}) {
  return async () => {
    database.reset(isNew ? undefined : data.shape, table);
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

/** Two columns are parsed by a form, one is renamed, and one is a constant in place of the file's. */
async function shapingBesideBareLoad({ database, rows }) {
  const currency = ORDERS.columns.findIndex(({ name }) => name === "currency");
  const row = (random, index) => ORDERS.row(random, index).with(currency, "EUR");
  const data = dataset({ ...ORDERS, name: "orders-in-euros", row }, rows);
  const written = {
    ...data.shape,
    name: "orders-renamed",
    columns: ORDERS.columns.with(0, { name: "Line", type: "BIGINT" }),
  };
  const forms = ["--parse", "ordered_at=epoch", "--parse", "shipped_on=%m/%d/%y"];
  const flags = [...forms, "--rename", "Line=line_id", "--exclude", "currency", "--set", "currency=EUR"];
  return {
    baseline: filling(database, data, database.bareLoad(await data.file("csv"))),
    subject: filling(
      database,
      data,
      database.csExport("load", [...flags, await dataset(written, rows).file("local.csv")]),
    ),
  };
}

export async function verifyBesideLoad({ database, rows }) {
  const data = dataset(ORDERS, rows);
  const csv = await data.file("csv");
  return {
    // The first pair starts with the baseline, so the table is always full for `verify`, which fails unless equal.
    baseline: filling(database, data, database.csExport("load", [csv])),
    subject: () => measure(database.csExport("verify", [csv])),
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
    limits: { ratio: 1.15, megabytes: 250 },
    prepare: besideBareLoad({ isNew: true }),
  },
  parquet: {
    title: "Parquet",
    against: BARE,
    limits: { ratio: 1.12, megabytes: 250 },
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
    limits: { ratio: 1.12, megabytes: 250 },
    prepare: besideBareLoad({ scale: 10, format: "parquet" }),
  },
  shaping: {
    title: "CSV with two --parse forms, a rename and a constant",
    against: BARE,
    limits: { ratio: 1.2, megabytes: 250 },
    prepare: shapingBesideBareLoad,
  },
  verify: {
    title: "verify",
    against: "our load",
    limits: { ratio: 1.5, megabytes: 250 },
    prepare: verifyBesideLoad,
  },
  batch: {
    title: "Not cs-export: csv-parse and the driver's batch()",
    against: BARE,
    limits: {},
    prepare: batchBesideBareLoad,
  },
};
