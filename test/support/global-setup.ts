import type { TestProject } from "vitest/node";
import { scratchFolder } from "../../scripts/lib/scratch.js";
import { startServer } from "../../scripts/lib/server.js";

declare module "vitest" {
  interface ProvidedContext {
    server: { host: string; port: number; socket: string; url: string };
    emptyHome: string;
  }
}

/** One server for every test that neither crashes it nor changes its global settings. */
export default async function setup(project: TestProject) {
  const server = await startServer({ options: ["--innodb-flush-log-at-trx-commit=2", "--skip-name-resolve"] });
  const home = scratchFolder("home");
  const { host, port, socket, url } = server;
  project.provide("server", { host, port, socket, url });
  project.provide("emptyHome", home.path);
  return async () => {
    await server.stop();
    await home.remove();
  };
}
