import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";
import { jobSchema } from "../dist/job/json-schema.js";

writeFileSync(new URL("../dist/job.schema.json", import.meta.url), `${JSON.stringify(jobSchema(), null, 2)}\n`);

// The command runs from a bundle: as some 80 ES modules, Node takes longer to load it than to run it.
// What a small file needs is one chunk; servers, Parquet and unloading are loaded when they are met.
await build({
  cwd: fileURLToPath(new URL("..", import.meta.url)),
  input: { main: "./dist/cli/main.js" },
  platform: "node",
  // What the library imports lazily may well be in the core chunk of the command.
  checks: { ineffectiveDynamicImport: false },
  external: /^[^./]/,
  output: {
    dir: "dist/command",
    cleanDir: true,
    format: "cjs",
    entryFileNames: "[name].cjs",
    chunkFileNames: "[name].cjs",
    minify: { compress: false, mangle: false },
    codeSplitting: {
      groups: [{ name: "core", test: /dist[\\/](index|cli[\\/]commands|read[\\/](open-sources|csv[\\/]open-csv))/ }],
    },
  },
});
