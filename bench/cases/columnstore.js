import { findProgram, pathFolders } from "../../scripts/lib/programs.js";
import { dataset } from "../dataset.js";
import { ORDERS } from "../shapes.js";
import { besideBareLoad, filling } from "./load.js";

export const COLUMNSTORE_URL = process.env.CS_EXPORT_TEST_COLUMNSTORE_URL;

const BARE = "bare autocommit LOAD DATA";
const cpimport = findProgram("cpimport", pathFolders());
const onColumnstore = {
  engine: "ColumnStore",
  skip: COLUMNSTORE_URL ? undefined : "CS_EXPORT_TEST_COLUMNSTORE_URL is not set",
};

function byCpimport(title, scale) {
  return {
    ...onColumnstore,
    skip: onColumnstore.skip ?? (cpimport ? undefined : "cpimport is not on the PATH"),
    title,
    against: "bare cpimport",
    limits: { ratio: 1.7, megabytes: 250 },
    async prepare({ database, rows }) {
      const data = dataset(ORDERS, rows * scale);
      // cpimport may need the user's environment to find its libraries and its configuration.
      const env = { ...process.env, CS_EXPORT_URL: database.url };
      const args = ["-s", ",", "-E", '"', database.name, "t", await data.file("headerless.csv")];
      const load = database.csExport("load", ["--method", "cpimport", await data.file("csv")], env);
      return {
        baseline: filling(database, data, { program: cpimport, args, env }),
        subject: filling(database, data, load),
      };
    },
  };
}

export const COLUMNSTORE_CASES = {
  columnstore: {
    ...onColumnstore,
    title: "ColumnStore over SQL, existing table",
    against: BARE,
    limits: { ratio: 1.6 },
    prepare: besideBareLoad(),
  },
  "columnstore-new-table": {
    ...onColumnstore,
    title: "ColumnStore over SQL, new table",
    against: BARE,
    limits: { ratio: 1.3 },
    prepare: besideBareLoad({ isNew: true, flags: ["--engine", "ColumnStore"] }),
  },
  cpimport: byCpimport("ColumnStore by cpimport", 1),
  "cpimport-10x": byCpimport("ColumnStore by cpimport, ten times the rows", 10),
};
