import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./environment.js";
import { run } from "./programs.js";

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** Installs the npm packages where they are missing or stale, and compiles. */
export function build() {
  if (!hasLockedPackages()) {
    console.error("Installing the npm packages…");
    // During `npm install -g` of a git URL, the environment would otherwise make this install global too.
    const local = ["--global=false", "--location=project", `--prefix=${ROOT}`, "--dry-run=false"];
    const quiet = ["--no-save", "--ignore-scripts", "--no-audit", "--no-fund"];
    run("npm", ["install", "--include=dev", ...local, ...quiet], { cwd: ROOT, stdio: ["ignore", 2, 2] });
  }
  run(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc")], { cwd: ROOT });
  run(process.execPath, [join(ROOT, "scripts/bundle.js")], { cwd: ROOT });
}

function hasLockedPackages() {
  const { packages } = readJson(ROOT, "package-lock.json");
  const { dependencies, devDependencies } = packages[""];
  return Object.keys({ ...dependencies, ...devDependencies })
    .map((name) => `node_modules/${name}`)
    .every(
      (path) => existsSync(join(ROOT, path)) && readJson(ROOT, path, "package.json").version === packages[path].version,
    );
}
