import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createConnection } from "mariadb";
import { installPackages } from "./install-package.js";
import { SetupError } from "./programs.js";
import { freePort, startServer } from "./server.js";

const HOST = "127.0.0.1";
const PROVIDERS = [
  "/usr/lib/galera/libgalera_smm.so",
  "/usr/lib64/galera-4/libgalera_smm.so",
  "/usr/lib64/galera/libgalera_smm.so",
];
const JOIN_TIMEOUT_MS = 60_000;

const findProvider = () => PROVIDERS.find((path) => existsSync(path));

/** Installs Galera where it is missing. Returns why it cannot be had, or undefined. */
export function whyNoGalera() {
  if (!findProvider()) installPackages("galera-4");
  return findProvider() ? undefined : "the package galera-4 is missing";
}

/**
 * A throwaway cluster of two MariaDB nodes, with every listener on loopback.
 *
 * @param {{ options?: string[] }} [settings] further mariadbd options, for both
 */
export async function startCluster({ options = [] } = {}) {
  const whyNot = whyNoGalera();
  if (whyNot) throw new SetupError(`Galera cannot be had: ${whyNot}`);
  const nodes = [];
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  try {
    const group = await freePort();
    const name = `--wsrep-cluster-name=test-${group}-${process.pid}`;
    for (const [port, peer] of [
      [group, ""],
      [undefined, `${HOST}:${group}`],
    ]) {
      const own = nodeOptions(port ?? (await freePort()), await freePort(), await freePort(), peer);
      // The rsync daemon that receives the snapshot gives up root, and could not write root's files.
      nodes.push(await startServer({ options: [...own, name, ...options], user: "nobody" }));
      await waitUntilSynced(nodes.at(-1), nodes.length);
    }
    return { nodes, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function nodeOptions(groupPort, transferPort, snapshotPort, peer) {
  const provider = [
    `gmcast.listen_addr=tcp://${HOST}:${groupPort}`,
    `ist.recv_addr=${HOST}:${transferPort}`,
    `ist.recv_bind=${HOST}:${transferPort}`,
    "gcache.size=32M",
    // A busy machine must not split the cluster.
    "evs.suspect_timeout=PT60S",
    "evs.inactive_timeout=PT90S",
    "evs.install_timeout=PT75S",
  ];
  return [
    "--wsrep-on=ON",
    `--wsrep-provider=${findProvider()}`,
    `--wsrep-provider-options=${provider.join(";")}`,
    `--wsrep-cluster-address=gcomm://${peer}`,
    `--wsrep-node-address=${HOST}:${groupPort}`,
    "--wsrep-sst-method=rsync",
    `--wsrep-sst-receive-address=${HOST}:${snapshotPort}`,
    "--binlog-format=ROW",
    "--innodb-autoinc-lock-mode=2",
    "--innodb-flush-log-at-trx-commit=2",
    "--skip-name-resolve",
  ];
}

async function waitUntilSynced(node, size) {
  const connection = await createConnection({ socketPath: node.socket, user: "root", connectTimeout: JOIN_TIMEOUT_MS });
  try {
    for (const deadline = Date.now() + JOIN_TIMEOUT_MS; Date.now() < deadline; await sleep(100)) {
      const rows = await connection.query("SHOW STATUS WHERE Variable_name IN ('wsrep_ready', 'wsrep_cluster_size')");
      const status = Object.fromEntries(rows.map(({ Variable_name, Value }) => [Variable_name, Value]));
      if (status.wsrep_ready === "ON" && Number(status.wsrep_cluster_size) === size) return;
    }
    throw new SetupError(`A Galera node did not join its cluster:\n${node.log}`);
  } finally {
    await connection.end();
  }
}
