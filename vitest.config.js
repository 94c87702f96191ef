import { defineConfig } from "vitest/config";

// The tests that need further servers and exporters run by `npm run test:heavy`.
const HEAVY = "test/heavy/**/*.test.ts";

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === "heavy" ? HEAVY : "test/**/*.test.ts"],
    exclude: mode === "heavy" ? [] : [HEAVY],
    // The tests wait for their servers much of the time, so no core need be kept free.
    maxWorkers: "100%",
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/isolate.ts",
    // Generous: these only end a hang. Speed is the benchmark's business.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
}));
