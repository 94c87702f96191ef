// Reads a workbook with exceljs's streaming reader and does nothing with it: `node exceljs-reader.js FILE ROWS`.
import assert from "node:assert/strict";
import ExcelJS from "exceljs";

const [path, expected] = process.argv.slice(2);
let rows = 0;
for await (const sheet of new ExcelJS.stream.xlsx.WorkbookReader(path, { sharedStrings: "cache", styles: "cache" })) {
  for await (const row of sheet) rows += Number(row.number > 1);
}
assert.equal(rows, Number(expected));
