import { describe } from "vitest";
import { itOverwritesByColumns } from "../load/modes.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, ENGINE, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`--overwrite-by on ColumnStore ${NEEDS}`, () =>
  itOverwritesByColumns(useDatabase(COLUMNSTORE_URL), `) ${ENGINE}`),
);
