import { CLI } from "../../scripts/lib/environment.js";
import { dataset } from "../dataset.js";
import { measure } from "../measure.js";
import { ORDERS } from "../shapes.js";

const SMALL_ROWS = 100;

function startUp(title, argsFor) {
  return {
    title,
    against: "node -e 0",
    limits: { ratio: 3 },
    // Runs this short are noisy, and cheap.
    pairsFactor: 5,
    async prepare({ database }) {
      const node = (args) => () => measure({ program: process.execPath, args, env: database.env });
      const smallCsv = await dataset(ORDERS, SMALL_ROWS).file("csv");
      return { baseline: node(["-e", "0"]), subject: node([CLI, ...argsFor(smallCsv)]) };
    },
  };
}

export const START_UP_CASES = {
  help: startUp("--help", () => ["--help"]),
  ddl: startUp(`ddl on a CSV of ${SMALL_ROWS} rows`, (csv) => ["ddl", csv]),
};
