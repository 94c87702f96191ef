// npm's `prepare`: builds the package before it is packed, or installed from a git URL.
import { cpSync, existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "./lib/environment.js";
import { capture, runScript } from "./lib/programs.js";
import { build, readJson } from "./lib/project.js";

await runScript(() => {
  build();
  if (isPackingForGlobalGitInstall()) restoreGlobalFolder();
});

/** npm prepares a git clone twice: in a nested install, which it marks by a variable, and again as it packs it. */
function isPackingForGlobalGitInstall() {
  const { npm_config_global, npm_config_location, _PACOTE_NO_PREPARE_ } = process.env;
  const isGlobal = npm_config_global === "true" || npm_config_location === "global";
  return isGlobal && !_PACOTE_NO_PREPARE_ && basename(ROOT).startsWith("git-clone");
}

/**
 * The nested install inherits --global, and so replaces the package's new folder, dependencies and all, by a link to
 * the clone. npm would unpack the package through that link, delete the clone, and report success.
 */
function restoreGlobalFolder() {
  const installed = join(capture("npm", ["root", "--global"]).trim(), "cs-export");
  const isLink = lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink();
  if (!isLink || realpathSync(installed) !== realpathSync(ROOT)) return;
  unlinkSync(installed);
  mkdirSync(installed);
  for (const [path, { dev }] of Object.entries(readJson(ROOT, "package-lock.json").packages)) {
    const isNeeded = path !== "" && !dev && existsSync(join(ROOT, path));
    if (isNeeded) cpSync(join(ROOT, path), join(installed, path), { recursive: true, verbatimSymlinks: true });
  }
}
