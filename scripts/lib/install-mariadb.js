import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { capture, findProgram, run, SetupError } from "./programs.js";

const OTHER_SYSTEMS = `  Debian, Ubuntu:  sudo apt-get update && sudo apt-get install mariadb-server
  Fedora, RHEL:    sudo dnf install mariadb-server
  Alpine:          sudo apk add mariadb mariadb-client
  macOS:           brew install mariadb
  Windows:         use WSL, and then the line for Ubuntu`;

/** The paths of MariaDB's programs, installed first if they are missing. */
export function ensureMariadb() {
  if (!findMariadb()) installPackage("mariadb-server");
  const programs = findMariadb();
  if (programs) return programs;
  throw new SetupError(`MariaDB is needed and could not be installed. Install it, then run again:\n${OTHER_SYSTEMS}`);
}

/** Installs the Spider engine where it can, and says whether it is there. */
export function ensureSpider() {
  if (!hasSpider()) installPackage("mariadb-plugin-spider");
  return hasSpider();
}

export function hasSpider() {
  const help = capture(ensureMariadb().server, ["--no-defaults", "--help", "--verbose"], { maxBuffer: 1 << 24 });
  const folder = /^plugin-dir\s+(\/.+)$/m.exec(help)?.[1];
  return folder !== undefined && existsSync(join(folder, "ha_spider.so"));
}

function findMariadb() {
  const [server, installDb, client] = ["mariadbd", "mariadb-install-db", "mariadb"].map((name) => findProgram(name));
  return server && installDb && client ? { server, installDb, client } : undefined;
}

/** Does nothing without apt, or without the rights to use it. */
function installPackage(name) {
  const asRoot = rootPrefix();
  if (!findProgram("apt-get") || !asRoot) return;
  console.error(`Installing ${name} with apt-get…`);
  const [command, ...aptGet] = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"];
  const stdio = ["ignore", "ignore", "inherit"];
  // One unreachable package source fails the update, and need not stop the install.
  spawnSync(command, [...aptGet, "update"], { stdio });
  try {
    run(command, [...aptGet, "install", "--yes", "--no-remove", "--no-install-recommends", name], { stdio });
  } catch (error) {
    console.error(error.message);
  }
}

function rootPrefix() {
  if (process.getuid?.() === 0) return [];
  return spawnSync("sudo", ["-n", "true"]).status === 0 ? ["sudo", "-n"] : undefined;
}
