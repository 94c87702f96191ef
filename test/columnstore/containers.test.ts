import { describe, expect, it } from "vitest";
import { workbook } from "../../scripts/lib/workbook.js";
import { zip } from "../../scripts/lib/zip.js";
import { lines, load } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, ENGINE, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`archives and workbooks on ColumnStore ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);

  it("loads each sheet of a workbook in a zip once, with every digit of a DOUBLE", async () => {
    await db.sql(`CREATE TABLE t (day DATE, zip VARCHAR(10), share DOUBLE) ${ENGINE}`);
    const sheet = (day: number, share: number) => [
      ["day", "zip", "share"],
      [{ value: day, format: 14 }, { value: 2134, format: "00000" }, share],
    ];
    const files = { "a.zip": zip([["a.xlsx", workbook({ north: sheet(45352, 0.1 + 0.2), south: sheet(45353, 2) })]]) };
    await load(db, files, { sheet: ["north"], once: true });
    await load(db, files, { sheet: ["*"], once: true });
    expect(await lines(db)).toEqual(["2024-03-01 02134 0.30000000000000004", "2024-03-02 02134 2"]);
  });
});
