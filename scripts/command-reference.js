// `npm run docs`: writes docs/commands.md from the command's own --help. A test fails when that page is stale.
import { writeFileSync } from "node:fs";
import { commandReference, REFERENCE_PATH } from "./lib/command-reference.js";
import { runScript } from "./lib/programs.js";
import { build } from "./lib/project.js";

await runScript(() => {
  build();
  writeFileSync(REFERENCE_PATH, commandReference());
});
