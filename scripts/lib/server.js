import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, statSync } from "node:fs";
import { connect, createServer } from "node:net";
import { hostname, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { cachedFolder } from "./cache.js";
import { ensureMariadb } from "./install-mariadb.js";
import { SetupError } from "./programs.js";
import { scratchFolder } from "./scratch.js";

const HOST = "127.0.0.1";
const START_TIMEOUT_MS = 120_000;
const execute = promisify(execFile);

/** For tests: no waiting for the disk. A killed server still keeps its data, which only a power cut would lose. */
export const NO_SYNC = ["--loose-debug-no-sync", "--innodb-flush-log-at-trx-commit=2"];
/** The smallest redo log is the quickest to copy. A server that is not given it too resizes the log as it starts. */
export const SMALL_LOG = "--innodb-log-file-size=4M";

/**
 * Starts a throwaway MariaDB on a free loopback port, where root has no password.
 * It is stopped and removed by `stop()`, or else when this process ends.
 *
 * @param {{ options?: string[], user?: string }} [settings] further mariadbd options, such as `--local-infile=0`;
 *   and the system account that it runs as if this process is root's
 */
export async function startServer({ options = [], user } = {}) {
  const { server, installDb } = ensureMariadb();
  const accounts = ["--auth-root-authentication-method=normal", "--skip-test-db", "--skip-name-resolve"];
  const installer = [installDb, ...accounts, SMALL_LOG];
  return launch({ server, user, installer, options: () => [] }, options);
}

/** `flavour` has the server's program, the command that makes its data, and for a given folder its own options. */
export async function launch(flavour, options) {
  const server = new Server(flavour, await freePort(), options);
  try {
    await server.initialise();
    await server.restart();
    return server;
  } catch (error) {
    await server.stop();
    throw error;
  }
}

export async function freePort() {
  const listener = createServer().listen(0, HOST);
  await once(listener, "listening");
  const { port } = listener.address();
  await once(listener.close(), "close");
  return port;
}

class Server {
  host = HOST;
  #scratch = scratchFolder("mariadb");
  folder = this.#scratch.path;
  socket = join(this.folder, "socket");
  #log = join(this.folder, "error.log");
  #flavour;
  #options;
  #child;

  constructor(flavour, port, options) {
    this.#flavour = flavour;
    this.#options = [...flavour.options(this.folder), ...options];
    this.port = port;
    this.url = `mariadb://root@${HOST}:${port}`;
  }

  async initialise() {
    mkdirSync(join(this.folder, "tmp"));
    await execute("cp", ["-R", join(await installed(this.#flavour), "data"), this.folder]);
    const { user } = this.#flavour;
    if (user && process.getuid() === 0) await execute("chown", ["-R", user, this.folder]);
  }

  /** Starts again on the same data and port, after `kill()` if it is still running. */
  async restart() {
    await this.kill();
    const address = [`--bind-address=${HOST}`, `--port=${this.port}`, `--socket=${this.socket}`];
    const args = [
      ...ownFiles(this.folder, this.#flavour.user),
      ...address,
      `--log-error=${this.#log}`,
      ...this.#options,
    ];
    // Detached, so that Ctrl-C reaches the client under test and not its server.
    this.#child = spawn(this.#flavour.server, args, { detached: true, stdio: "ignore" });
    this.#child.unref();
    this.#scratch.guard(this.#child);
    await this.#waitUntilReady();
  }

  get log() {
    return readFileSync(this.#log, { encoding: "utf8", flag: "a+" });
  }

  /** A crash: SIGKILL, and the data stays. */
  async kill() {
    if (!this.#isRunning()) return;
    this.#child.ref();
    this.#child.kill("SIGKILL");
    await once(this.#child, "exit");
  }

  async stop() {
    await this.kill();
    await this.#scratch.remove();
  }

  #isRunning() {
    return this.#child?.exitCode === null && this.#child.signalCode === null;
  }

  async #waitUntilReady() {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (this.#isRunning() && Date.now() < deadline) {
      if (await greets(this.socket)) return;
      await sleep(25);
    }
    throw new SetupError(`The server did not start:\n${this.log}`);
  }
}

/** A new installation takes seconds, and a copy of one a moment. It is kept for as long as the program is the same. */
function installed({ server, installer: [program, ...args] }) {
  const { size, mtimeMs } = statSync(server);
  return cachedFolder("data", [server, size, mtimeMs, args, hostname(), userInfo().username], async (folder) => {
    mkdirSync(join(folder, "tmp"));
    await execute(program, [...ownFiles(folder), ...args]);
  });
}

function ownFiles(folder, user = "root") {
  const account = process.getuid() === 0 ? [`--user=${user}`] : [];
  return ["--no-defaults", `--datadir=${join(folder, "data")}`, `--tmpdir=${join(folder, "tmp")}`, ...account];
}

async function greets(path) {
  const socket = connect(path).setTimeout(1000);
  const greeted = await new Promise((resolve) => {
    socket.once("data", () => resolve(true));
    for (const failure of ["error", "close", "timeout"]) socket.on(failure, () => resolve(false));
  });
  socket.destroy();
  return greeted;
}
