import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";
import { jobSchema } from "../dist/job/json-schema.js";

writeFileSync(new URL("../dist/job.schema.json", import.meta.url), `${JSON.stringify(jobSchema(), null, 2)}\n`);

/** As bin/chunks.cjs calls it. Cached code cannot call import(), and V8 keeps ASCII text in half the memory. */
function asFunction(code) {
  const body = code
    .replace(/\bimport\((?=["`][@\w])/g, "importPackage(")
    .replace(/[\u0080-\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return `(function (exports, require, module, __filename, importPackage) {${body}\n})`;
}

// The command runs from a bundle: as hundreds of ES modules, Node takes longer to load it than to run it.
// What a small file needs is two chunks; servers, Parquet and unloading are loaded when they are met.
await build({
  cwd: fileURLToPath(new URL("..", import.meta.url)),
  input: { main: "./dist/cli/main.js" },
  platform: "node",
  // What the library imports lazily may well be in the core chunk of the command.
  checks: { ineffectiveDynamicImport: false },
  external: /^[^./]/,
  plugins: [
    {
      name: "cacheable-chunks",
      generateBundle(_, chunks) {
        for (const chunk of Object.values(chunks)) chunk.code = asFunction(chunk.code);
      },
    },
  ],
  output: {
    dir: "dist/command",
    cleanDir: true,
    format: "cjs",
    entryFileNames: "[name].cjs",
    chunkFileNames: "[name].cjs",
    minify: { compress: false, mangle: { keepNames: { function: false, class: true } } },
    codeSplitting: {
      groups: [
        { name: "core", test: /dist[\\/](index|cli[\\/]commands)/, priority: 1 },
        { name: "reading", test: /dist[\\/]read[\\/](open-sources|csv[\\/]open-csv)/ },
      ],
    },
  },
});

execFileSync(process.execPath, [fileURLToPath(new URL("code-cache.js", import.meta.url))], {
  stdio: ["ignore", "ignore", "inherit"],
});
