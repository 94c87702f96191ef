import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, renameSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createConnection } from "mariadb";
import { CLI, isolatedEnvironment } from "../lib/environment.js";
import { seededRandom } from "../lib/random.js";
import { scratchFolder } from "../lib/scratch.js";
import { startServer } from "../lib/server.js";
import { workbook } from "../lib/workbook.js";
import { zip } from "../lib/zip.js";
import { drawSetup, playSequence } from "./sender.js";

const STOP_AT_STEP = fileURLToPath(new URL("stop-at-step.cjs", import.meta.url));
const HEADER = ["id", "day", "v"];
const HOUR_SECONDS = 3600;
/** For the run that overlaps a paused one to finish, or to show that it waits. */
const OVERLAP_MS = 5000;

const needsKey = (mode) => mode !== "append" && !mode.startsWith("overwrite");

/**
 * Plays a sender's sequences against the command, which is killed or paused among its commits and moves. While one run
 * is paused, another starts. With `url` it uses that server; `cli` may be another build's.
 */
export async function runSequences({ seed, sequences, url, cli = CLI, onSequence }) {
  const server = url ? undefined : await startServer({ options: ["--innodb-flush-log-at-trx-commit=2"] });
  const { hostname: host, port, username, password } = new URL(url ?? server.url);
  const account = { host, port: Number(port), user: username || "root", password: decodeURIComponent(password) };
  const connection = await createConnection({ ...account, rowsAsArray: true });
  const database = `cs_export_sequences_${process.pid}`;
  const scratch = scratchFolder("sequences");
  const result = { sequences: 0, runs: 0, SIGKILL: 0, SIGSTOP: 0, wrong: [] };
  try {
    const hasColumnStore = (await connection.query("SHOW ENGINES")).some(([name]) => /columnstore/i.test(name));
    for (; result.sequences < sequences; result.sequences++) {
      const random = seededRandom(seed + result.sequences);
      const setup = drawSetup(random);
      const key = hasColumnStore || !needsKey(setup.mode) ? "" : " PRIMARY KEY";
      for (const sql of [
        `DROP DATABASE IF EXISTS ${database}`,
        `CREATE DATABASE ${database}`,
        `CREATE TABLE ${database}.t (id INT${key}, day INT, v INT) ENGINE=${hasColumnStore ? "ColumnStore" : "InnoDB"}`,
        ...setup.rows.map((row) => `INSERT INTO ${database}.t VALUES (${row})`),
      ])
        await connection.query(sql);
      const root = join(scratch.path, `${result.sequences}`);
      const world = realWorld(setup, { root, cli, account, database, connection, result });
      const fault = await playSequence(setup, world, random);
      if (fault) result.wrong.push({ seed: seed + result.sequences, ...fault });
      onSequence?.(result);
    }
    await connection.query(`DROP DATABASE IF EXISTS ${database}`);
    return result;
  } finally {
    await connection.end();
    await server?.stop();
    await scratch.remove();
  }
}

function realWorld(setup, { root, cli, account, database, connection, result }) {
  mkdirSync(join(root, "in"), { recursive: true });
  let clock = Date.now() / 1000 - 1000 * HOUR_SECONDS;
  const age = (name, folder = "in") => utimesSync(join(root, folder, name), (clock += HOUR_SECONDS), clock);

  function start(folder, fault) {
    const address = ["--host", account.host, "--port", `${account.port}`, "--user", account.user];
    const args = ["load", folder, "--table", `${database}.t`, ...address, ...flagsOf(setup, folder === "in")];
    const child = spawn(process.execPath, [...(fault ? ["--require", STOP_AT_STEP] : []), cli, ...args], {
      cwd: root,
      env: {
        ...isolatedEnvironment(root),
        PATH: process.env.PATH,
        CS_EXPORT_PASSWORD: account.password,
        CS_EXPORT_FAULT: fault,
      },
      stdio: ["ignore", "pipe", "pipe"],
    });
    result.runs++;
    const struck = new Promise((resolve) => child.stdout.on("data", (line) => /^SIG/.test(line) && resolve(true)));
    void struck.then(() => result[fault.split(" ")[0]]++);
    const warnings = Promise.all([text(child.stderr), once(child, "close")]).then(([stderr]) =>
      stderr.split("\n").filter((line) => /^warning:/.test(line) && !/SLOW_METHOD/.test(line)),
    );
    return { child, warnings, struck: Promise.race([struck, warnings.then(() => false)]) };
  }

  return {
    send({ name, members }, { folder, isRecent }) {
      mkdirSync(join(root, folder), { recursive: true });
      writeFileSync(join(root, folder, ".sending"), bytesOf(name, members));
      renameSync(join(root, folder, ".sending"), join(root, folder, name));
      if (!isRecent) age(name, folder);
    },
    age,
    remove: (name, folder) => rmSync(join(root, folder, name), { force: true }),
    bringBack: (name) => renameSync(join(root, "failed", name), join(root, "in", name)),
    holds: (folder, name) => existsSync(join(root, folder, name)),
    rows: () => connection.query(`SELECT id, day, v FROM ${database}.t`),
    async run({ folder, killAt, pauseAt }) {
      if (pauseAt === undefined) return start(folder, killAt === undefined ? undefined : `SIGKILL ${killAt}`).warnings;
      const first = start(folder, `SIGSTOP ${pauseAt}`);
      if (!(await first.struck)) return first.warnings;
      const second = start(folder);
      const waits = new Promise((resolve) =>
        second.child.stderr.on("data", (line) => /waiting/.test(line) && resolve()),
      );
      await Promise.race([second.warnings, waits, sleep(OVERLAP_MS, undefined, { ref: false })]);
      // Its line comes before its signal, which this one must not overtake.
      const waking = setInterval(() => first.child.kill("SIGCONT"), 20);
      return (await Promise.all([first.warnings, second.warnings]).finally(() => clearInterval(waking))).flat();
    },
  };
}

function flagsOf({ mode, movesLoaded, movesFailed, chunkRows, minAge, container }, isCron) {
  return [
    ["--once", "--allow-empty"],
    mode === "overwrite-by" ? ["--overwrite-by", "day"] : ["--mode", mode],
    needsKey(mode) ? ["--key", "id"] : [],
    chunkRows ? ["--chunk-rows", `${chunkRows}`] : [],
    isCron && container === "xlsx" ? ["--sheet", "*"] : [],
    isCron && minAge ? ["--min-age", "600"] : [],
    isCron && movesLoaded ? ["--move-to", "done"] : [],
    isCron && movesFailed ? ["--move-failed-to", "failed"] : [],
  ].flat();
}

function bytesOf(name, members) {
  const csvOf = ({ rows }) => [HEADER, ...rows].map((row) => `${row}\n`).join("");
  if (name.endsWith(".zip")) return zip(members.map((member) => [`${member.name}.csv`, csvOf(member)]));
  if (name.endsWith(".xlsx"))
    return workbook(Object.fromEntries(members.map(({ name, rows }) => [name, [HEADER, ...rows]])));
  return csvOf(members[0]);
}
