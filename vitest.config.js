import { availableParallelism } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { ROOT } from "./scripts/lib/environment.js";

// The tests that need further servers and exporters run by `npm run test:heavy`.
const HEAVY = "test/heavy/**/*.test.ts";

/**
 * `npm test` has just built, so its tests take dist/ for src/, and Node loads that itself. Vitest would transform each
 * module, and make a getter of every import in the hot loops.
 */
const builtModules = {
  name: "built-modules",
  enforce: "pre",
  resolveId(id, importer) {
    if (!importer || !id.startsWith(".")) return null;
    const inSource = relative(join(ROOT, "src"), resolve(dirname(importer), id));
    return inSource.startsWith("..") ? null : join(ROOT, "dist", inSource);
  },
};

export default defineConfig(({ mode }) => ({
  plugins: process.env.CS_EXPORT_TEST_BUILT ? [builtModules] : [],
  test: {
    include: [mode === "heavy" ? HEAVY : "test/**/*.test.ts"],
    exclude: mode === "heavy" ? [] : [HEAVY],
    // The tests wait for their servers much of the time, so one more keeps the cores busy.
    maxWorkers: mode === "heavy" ? "100%" : availableParallelism() + 1,
    // Files share a process and its compiled code. So a test undoes what it changes, and `vi.mock` cannot be used.
    isolate: mode === "heavy",
    // With every core busy, the collector's helper threads only add work.
    execArgv: ["--single-threaded-gc", "--min-semi-space-size=32", "--max-semi-space-size=32"],
    server: { deps: { external: [new RegExp(`^${join(ROOT, "dist/").replace(/\W/g, "\\$&")}`)] } },
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/isolate.ts",
    // Generous: these only end a hang. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
}));
