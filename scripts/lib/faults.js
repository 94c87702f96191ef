import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createConnection } from "mariadb";
import { CLI, isolatedEnvironment } from "./environment.js";
import { startProxy } from "./proxy.js";
import { scratchFolder } from "./scratch.js";
import { startServer } from "./server.js";

const DATABASE = "cs_export_faults";
const FINAL_STATEMENT = /^(COMMIT|RENAME|INSERT INTO \S+ \(.*\) SELECT)/;

/** Each starts its fault at a moment drawn from `random`, and resolves once it has struck. */
const FAULTS = {
  "loader killed": (scene) => atRandomByte(scene).then(() => scene.loader.kill("SIGKILL")),
  "loader terminated": (scene) => atRandomByte(scene).then(() => scene.loader.kill("SIGTERM")),
  "connection cut": ({ proxy, random, bytes }) => proxy.cutAfterBytes(Math.floor(random() * bytes)),
  "cut before a commit": ({ proxy, random }) => proxy.cutBefore(FINAL_STATEMENT, { skip: Math.floor(3 * random()) }),
  "commit's reply lost": ({ proxy, random }) => proxy.cutAfter(FINAL_STATEMENT, { skip: Math.floor(3 * random()) }),
  "server killed": async (scene) => {
    await atRandomByte(scene);
    scene.recovery = scene.server.kill().then(() => scene.server.restart());
  },
};

/**
 * Loads with --once under faults until `faults` have struck, and checks after each round that every row is there once.
 * With `url` it uses that server, which it does not kill; `flags` are added to each load.
 */
export async function runFaults({ seed, faults, url, flags = [], rows = 20_000 }) {
  const server = url ? undefined : await startServer();
  const { hostname: host, port, username, password } = new URL(url ?? server.url);
  const account = { host, port: Number(port), user: username || "root", password: decodeURIComponent(password) };
  const proxy = await startProxy(account);
  const folder = scratchFolder("faults");
  const text = `id,note\n${Array.from({ length: rows }, (_, id) => `${id},row ${id} of the fault run\n`).join("")}`;
  writeFileSync(join(folder.path, "rows.csv"), text);
  const random = seededRandom(seed);
  const kinds = Object.keys(FAULTS).filter((kind) => server || kind !== "server killed");
  const result = { rounds: 0, faults: {}, wrongRounds: [] };
  const startLoader = (own) =>
    spawn(
      process.execPath,
      [
        CLI,
        "load",
        "rows.csv",
        "--once",
        "--table",
        `${DATABASE}.t`,
        "--host",
        proxy.host,
        "--port",
        `${proxy.port}`,
        "--user",
        account.user,
        ...own,
        ...flags,
      ],
      {
        cwd: folder.path,
        env: { ...isolatedEnvironment(folder.path), PATH: process.env.PATH, CS_EXPORT_PASSWORD: account.password },
        stdio: "ignore",
      },
    );
  const randomFlags = () => [
    "--chunk-rows",
    `${Math.ceil(rows / (4 + Math.floor(6 * random())))}`,
    "--jobs",
    random() < 0.5 ? "1" : "3",
  ];
  try {
    for (let struck = 0; struck < faults; result.rounds++) {
      await query(account, `DROP DATABASE IF EXISTS ${DATABASE}`);
      for (let status = 1; status !== 0 && struck < faults;) {
        const kind = kinds[struck % kinds.length];
        const loader = startLoader([...randomFlags(), "--retries", random() < 0.5 ? "0" : "5"]);
        const scene = { proxy, server, loader, random, bytes: text.length, recovery: undefined };
        const exited = once(loader, "exit");
        const hasStruck = await Promise.race([FAULTS[kind](scene).then(() => true), exited.then(() => false)]);
        [status] = await exited;
        proxy.disarm();
        await scene.recovery;
        if (!hasStruck) break;
        struck++;
        result.faults[kind] = (result.faults[kind] ?? 0) + 1;
      }
      const [status] = await once(startLoader(randomFlags()), "exit");
      const [found] = await query(account, `SELECT COUNT(*) AS n, COUNT(DISTINCT id) AS ids FROM ${DATABASE}.t`);
      if (status !== 0 || Number(found.n) !== rows || Number(found.ids) !== rows) {
        result.wrongRounds.push(
          `round ${result.rounds}: exit status ${status}, ${found.n} rows, ${found.ids} distinct`,
        );
      }
    }
    await query(account, `DROP DATABASE ${DATABASE}`);
    return result;
  } finally {
    await proxy.stop();
    await server?.stop();
    await folder.remove();
  }
}

/** Never resolves if the loader ends first. A short random delay follows, to land between any two packets. */
async function atRandomByte({ proxy, loader, random, bytes }) {
  const [limit, delay] = [proxy.clientBytes + random() * bytes, 20 * random()];
  const isRunning = () => loader.exitCode === null && loader.signalCode === null;
  while (proxy.clientBytes < limit && isRunning()) await sleep(1);
  await sleep(delay);
  if (!isRunning()) await new Promise(() => {});
}

async function query(account, sql) {
  const connection = await createConnection(account);
  return connection.query(sql).finally(() => connection.end());
}

function seededRandom(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
