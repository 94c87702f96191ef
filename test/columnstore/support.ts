import { findProgram, pathFolders } from "../../scripts/lib/programs.js";
import { csvOf } from "../support/loading.js";

export const COLUMNSTORE_URL = process.env.CS_EXPORT_TEST_COLUMNSTORE_URL;
export const NEEDS = "(needs CS_EXPORT_TEST_COLUMNSTORE_URL)";
export const CPIMPORT = findProgram("cpimport", pathFolders());
export const ENGINE = "ENGINE=ColumnStore DEFAULT CHARSET=utf8mb4";

/** Too many for a transaction to be the quickest. */
export const LARGE = 60_000;
export const largeCsv = (rows = LARGE) => csvOf("id,s", rows, (id) => `${id},${"x".repeat(60)}`);
