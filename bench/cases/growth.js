// Each case runs at one size and at ten times that. The sizes do not follow --rows.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { query } from "../../scripts/lib/client.js";
import { measure } from "../measure.js";

const MODE_ROWS = 30_000;
const TABLE = "CREATE TABLE t (id INT NOT NULL, note VARCHAR(40))";

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const csv = (count, row = (id) => `${id},row ${id}`) => `id,note\n${times(count, row).join("\n")}\n`;

/** `describe(size, path)` writes the input, and gives the flags, the SQL to run first, and the rows to find afterwards. */
function growth(what, size, describe) {
  return {
    title: `Growth: ${(10 * size).toLocaleString("en")} ${what}`,
    against: "a tenth of them",
    limits: { ratio: 15, megabytes: 400 },
    async prepare({ database, folder }) {
      const side = async (count) => {
        const path = join(folder, `growth-${what.replace(/\W/g, "")}-${count}`);
        const { flags = [], setup = [TABLE], rows = count, check = "TRUE" } = await describe(count, path);
        return async () => {
          database.reset();
          for (const statement of setup) query(database.url, statement);
          const measured = await measure(database.csExport("load", [...flags, path]));
          const found = query(database.url, `SELECT COUNT(*), COALESCE(SUM(${check}), 0) FROM t`);
          if (found !== `${rows}\t${rows}`) throw new Error(`expected ${rows} right rows, found ${found}`);
          return measured;
        };
      };
      return { baseline: await side(size), subject: await side(10 * size) };
    },
  };
}

function ofRows(what, size, describe = () => ({})) {
  return growth(what, size, (count, path) => {
    writeFileSync(path, csv(count));
    return describe(count, path);
  });
}

/** Into as many rows as the file has, by a key with no index. */
function ofMode(mode, flags, result) {
  return ofRows(`rows by ${mode}`, MODE_ROWS, (count) => ({
    flags,
    setup: [TABLE, `INSERT INTO t SELECT seq, 'old' FROM seq_0_to_${count - 1}`],
    check: "note <> 'old'",
    ...result,
  }));
}

async function writeRowGroups(count, path) {
  const { parquetWriteFile } = await import("hyparquet-writer");
  const columnData = [{ name: "id", data: times(5 * count, (id) => id), type: "INT32" }];
  parquetWriteFile({ filename: path, columnData, rowGroupSize: 5 });
  return { rows: 5 * count };
}

export const GROWTH_CASES = {
  "growth-rows": ofRows("rows", 100_000),
  "growth-columns": growth("columns", 100, (count, path) => {
    writeFileSync(path, `${times(count, (n) => `c${n}`)}\n${`${times(count, (n) => n % 10)}\n`.repeat(2000)}`);
    return { setup: [], rows: 2000 };
  }),
  "growth-keys": growth("JSON keys", 100, (count, path) => {
    writeFileSync(path, times(2 * count, (row) => `{"k${row % count}":1}\n`).join(""));
    return { setup: [], rows: 2 * count };
  }),
  "growth-files": growth("files, with --once", 200, (count, path) => {
    mkdirSync(path, { recursive: true });
    times(count, (file) =>
      writeFileSync(
        join(path, `${file}.csv`),
        csv(10, (id) => `${id},file ${file}`),
      ),
    );
    return { flags: ["--once"], rows: 10 * count };
  }),
  "growth-chunks": growth("chunks, with --once", 100, (count, path) => {
    writeFileSync(path, csv(100 * count));
    return { flags: ["--once", "--chunk-rows", "100"], rows: 100 * count };
  }),
  "growth-row-groups": growth("Parquet row groups", 2000, writeRowGroups),
  "growth-rejects": growth("rejects", 20_000, (count, path) => {
    writeFileSync(
      path,
      csv(2 * count, (id) => `${id % 2 ? "bad" : id},row ${id}`),
    );
    return { flags: ["--max-errors", `${count}`, "--rejects", `${path}.rejects`] };
  }),
  "growth-overwrite": ofMode("overwrite", ["--mode", "overwrite"]),
  "growth-overwrite-by": ofMode("--overwrite-by", ["--overwrite-by", "id"]),
  "growth-upsert": ofMode("upsert", ["--mode", "upsert", "--key", "id"]),
  "growth-update": ofMode("update", ["--mode", "update", "--key", "id"]),
  "growth-delete": ofMode("delete", ["--mode", "delete", "--key", "id"], { rows: 0 }),
  "growth-replace": ofMode("replace", ["--on-duplicate", "replace", "--key", "id"]),
  "growth-ignore": ofMode("ignore", ["--on-duplicate", "ignore", "--key", "id"], { check: "note = 'old'" }),
};
