import { spawnSync } from "node:child_process";
import { findProgram, run } from "./programs.js";

/** Does nothing without apt, or without the rights to use it. */
export function installPackages(...names) {
  const asRoot = rootPrefix();
  if (!findProgram("apt-get") || !asRoot) return;
  console.error(`Installing ${names.join(", ")} with apt-get…`);
  const [command, ...aptGet] = [
    ...asRoot,
    "env",
    "DEBIAN_FRONTEND=noninteractive",
    "apt-get",
    "-qq",
    "-oDPkg::Lock::Timeout=300",
  ];
  const stdio = ["ignore", "ignore", "inherit"];
  // One unreachable package source fails the update, and need not stop the install.
  spawnSync(command, [...aptGet, "update"], { stdio });
  try {
    run(command, [...aptGet, "install", "--yes", "--no-remove", "--no-install-recommends", ...names], { stdio });
  } catch (error) {
    console.error(error.message);
  }
}

function rootPrefix() {
  if (process.getuid?.() === 0) return [];
  return spawnSync("sudo", ["-n", "true"]).status === 0 ? ["sudo", "-n"] : undefined;
}
