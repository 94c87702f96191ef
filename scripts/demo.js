// `npm run demo [-- FILE [options]]`: loads the fixtures, or the user's file, into a throwaway MariaDB.
import { spawnSync } from "node:child_process";
import { query } from "./lib/client.js";
import { CLI, isolatedEnvironment, ROOT } from "./lib/environment.js";
import { runScript } from "./lib/programs.js";
import { build } from "./lib/project.js";
import { startServer } from "./lib/server.js";

const FIXTURES = ["fixtures/orders.csv", "fixtures/products.parquet", "fixtures/events.jsonl"];
const DATABASE = "demo";
const WIDEST_TABLE = process.stdout.columns ?? 160;

await runScript(async () => {
  const own = process.argv.slice(2);
  const inputs = own.length > 0 ? [own] : FIXTURES.map((file) => [file]);
  // npm runs scripts in the project's folder, and the user's path is relative to where they typed it.
  const cwd = own.length > 0 ? process.env.INIT_CWD : ROOT;
  build();
  console.log("Starting a throwaway MariaDB…");
  const server = await startServer();
  try {
    for (const input of inputs) {
      const status = demonstrate(server, input, cwd);
      if (status !== 0) return status;
    }
  } finally {
    await server.stop();
    console.log("\nThe server is stopped and its data removed.");
  }
});

function demonstrate(server, input, cwd) {
  const url = `${server.url}/${DATABASE}`;
  const env = { ...isolatedEnvironment(server.folder), TERM: process.env.TERM, CS_EXPORT_URL: url };
  query(server.url, `DROP DATABASE IF EXISTS ${DATABASE}`);
  for (const command of ["ddl", "load"]) {
    console.log(`\n$ cs-export ${command} ${input.join(" ")}`);
    const { status } = spawnSync(process.execPath, [CLI, command, ...input], { cwd, env, stdio: "inherit" });
    if (status !== 0) return status ?? 1;
  }
  const tables = query(
    server.url,
    `SELECT table_name FROM information_schema.tables WHERE table_schema = '${DATABASE}'`,
  );
  for (const table of tables.split("\n").filter(Boolean)) showRows(url, table);
  return 0;
}

function showRows(url, table) {
  const first = (count) => `SELECT * FROM \`${table}\` LIMIT ${count}`;
  const grid = query(url, first(5), ["--table", "--binary-as-hex"]);
  if (grid.indexOf("\n") <= WIDEST_TABLE) console.log(`\nMariaDB> ${first(5)};\n${grid}`);
  else console.log(`\nMariaDB> ${first(2)}\\G\n${query(url, first(2), ["--vertical", "--binary-as-hex"])}`);
}
