import { runScript } from "./lib/programs.js";
import { build } from "./lib/project.js";

await runScript(build);
