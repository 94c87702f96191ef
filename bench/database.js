import { clientCommand, query } from "../scripts/lib/client.js";
import { CLI, isolatedEnvironment } from "../scripts/lib/environment.js";
import { assertChecksum, checksumQuery } from "./checksum.js";
import { nodeCommand } from "./measure.js";
import { createTable } from "./shapes.js";

/** A database of the benchmark's own, holding one table `t`, and the commands that work on it. */
export function benchDatabase(serverUrl, engine, emptyFolder) {
  const name = `cs_export_bench_${process.pid}`;
  const url = new URL(`/${name}`, serverUrl).href;
  const administer = (sql) => query(new URL("/", serverUrl), sql);
  const drop = () => administer(`DROP DATABASE IF EXISTS ${name}`);
  // With nothing on the PATH, cs-export finds no cpimport unless a case gives it one.
  const env = { ...isolatedEnvironment(emptyFolder), PATH: emptyFolder, CS_EXPORT_URL: url };

  return {
    name,
    url,
    env,
    drop,
    version: () => administer("SELECT VERSION()"),

    /** Empties the database, and creates the table if a shape is given. */
    reset(shape, { keyed, indexes } = {}) {
      drop();
      administer(`CREATE DATABASE ${name}`);
      if (shape) query(url, createTable(shape, { engine, keyed, indexes }));
    },

    verify(shape, expected) {
      const [rows, sum] = query(url, checksumQuery(shape)).split("\t");
      assertChecksum({ rows: Number(rows), sum: BigInt(sum) }, expected);
    },

    /** The limit that the benchmark measures against: one statement, in autocommit, that checks nothing. */
    bareLoad(csv, via = url) {
      const path = csv.replace(/['\\]/g, "\\$&");
      const dialect = `CHARACTER SET utf8mb4 FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"' IGNORE 1 LINES`;
      return clientCommand(via, [
        "--local-infile",
        `--execute=LOAD DATA LOCAL INFILE '${path}' INTO TABLE t ${dialect}`,
      ]);
    },

    csExport: (command, args, overrides) =>
      nodeCommand(CLI, [command, "--table", "t", ...args], { ...env, ...overrides }),
  };
}
