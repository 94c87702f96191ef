// Loads the command's bundle with V8's code cache, as compiling it takes as long as all the rest of a short run.
const { existsSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const FOLDER = join(__dirname, "..", "dist", "command");
const scripts = new Map();
const modules = new Map();

/** The build writes it. Another Node finds none, and compiles. */
const cachePath = (name) => join(FOLDER, `${name}.${process.version}-${process.arch}.cache`);

function scriptOf(name) {
  if (!scripts.has(name)) {
    const filename = join(FOLDER, name);
    const source = readFileSync(filename, "latin1");
    const cachedData = existsSync(cachePath(name)) ? readFileSync(cachePath(name)) : undefined;
    scripts.set(name, new Script(source, { filename, cachedData }));
  }
  return scripts.get(name);
}

function requireChunk(specifier) {
  if (!specifier.startsWith("./")) return require(specifier);
  const name = specifier.slice(2);
  if (!modules.has(name)) {
    const chunk = { exports: {} };
    modules.set(name, chunk);
    scriptOf(name).runInThisContext()(chunk.exports, requireChunk, chunk, join(FOLDER, name), (id) => import(id));
  }
  return modules.get(name).exports;
}

module.exports = { FOLDER, cachePath, requireChunk, scriptOf };
