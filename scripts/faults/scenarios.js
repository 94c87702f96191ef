import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const FILES = 16;
const COLUMNS = "id INT NOT NULL, part INT, note VARCHAR(255), tail VARCHAR(255)";

/**
 * Each prepares a round in an empty folder and database, and says how to load it. `expected` is the input that the table
 * must equal in the end, `beforeRun` runs before each loader, and `check` says what else is wrong.
 */
export const SCENARIOS = {
  "a new table, in chunks": (round) => ({ ...oneFile(round), flags: () => chunked(round) }),

  "an existing table, in chunks": async (round) => {
    await round.sql(`CREATE TABLE t (${COLUMNS}) ENGINE=${round.engine}`);
    return { ...oneFile(round), flags: () => chunked(round) };
  },

  "a merge": async (round) => {
    await withStaleRows(round, round.engine === "InnoDB" && round.random() < 0.5 ? ", PRIMARY KEY (id)" : "");
    return { ...oneFile(round), flags: () => ["--mode", "upsert", "--key", "id", ...chunked(round)] };
  },

  "an overwrite of some values": async (round) => {
    await withStaleRows(round, "");
    return { ...oneFile(round), flags: () => ["--overwrite-by", "part"] };
  },

  "a new table, sorted": (round) => {
    const indexes = round.engine === "InnoDB" ? ["--key", "id", "--index", "part"] : [];
    return { ...oneFile(round), flags: () => ["--sort-by", "id", ...indexes] };
  },

  "many small files": (round) => {
    smallFiles(round).forEach((text, index) => write(round, `in/${index}.csv`, text));
    return { input: "in", expected: "in", flags: () => [] };
  },

  "a drop folder": async (round) => {
    await round.sql(`CREATE TABLE t (${COLUMNS}) ENGINE=${round.engine}`);
    mkdirSync(join(round.folder, "in"));
    const arrivals = smallFiles(round).map((text, index) => ({ name: `${index}.csv`, text, ends: "done" }));
    for (const index of [3, 11])
      arrivals.splice(index, 0, { name: `bad-${index}.csv`, text: `id\n-${index}\nx\n`, ends: "failed" });
    const waiting = [...arrivals];
    const deliver = (count) => waiting.splice(0, count).forEach(({ name, text }) => write(round, `in/${name}`, text));
    const namesIn = (folder) =>
      existsSync(join(round.folder, folder)) ? readdirSync(join(round.folder, folder)).sort() : [];
    return {
      input: "in",
      expected: "done",
      flags: () => ["--allow-empty", "--move-to", "done", "--move-failed-to", "failed"],
      // A narrower column would make good files bad.
      without: ["column narrowed"],
      // A bad file makes a run exit with 1 or 3.
      finalRuns: 2,
      beforeRun(isFinal) {
        deliver(isFinal ? Infinity : 3);
        setTimeout(() => deliver(1), 300 * round.random());
      },
      hasMore: () => waiting.length > 0,
      check: () =>
        ["in", "done", "failed"].flatMap((folder) => {
          const wanted = arrivals.filter(({ ends }) => ends === folder).map(({ name }) => name);
          return `${namesIn(folder)}` === `${wanted.sort()}` ? [] : [`${folder}/ holds ${namesIn(folder)}`];
        }),
    };
  },
};

/** The keys are out of order, and one note is empty, which ColumnStore's fast methods cannot carry. */
function lines({ rows }) {
  return Array.from({ length: rows }, (_, row) => {
    const id = (row * 7919) % rows;
    const note = row === rows >> 1 ? '""' : `row ${id} of the fault run`;
    return `${id},${id % 5},${note},${row > 0.9 * rows ? "the last rows have a tail" : ""}\n`;
  });
}

const csv = (rows) => `id,part,note,tail\n${rows.join("")}`;

function oneFile(round) {
  write(round, "rows.csv", csv(lines(round)));
  return { input: "rows.csv", expected: "rows.csv" };
}

function smallFiles(round) {
  const all = lines(round);
  const size = Math.ceil(all.length / FILES);
  return Array.from({ length: FILES }, (_, index) => csv(all.slice(index * size, (index + 1) * size)));
}

function chunked({ rows, random }) {
  return ["--chunk-rows", `${Math.ceil(rows / (4 + Math.floor(6 * random())))}`, "--jobs", random() < 0.5 ? "1" : "3"];
}

async function withStaleRows({ sql, engine }, key) {
  await sql(`CREATE TABLE t (${COLUMNS}${key}) ENGINE=${engine}`);
  await sql(`INSERT INTO t VALUES ${Array.from({ length: 50 }, (_, id) => `(${id}, ${id % 5}, 'stale', NULL)`)}`);
}

/** It appears whole, as a careful sender's file does. */
function write({ folder }, name, text) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, "arriving"), text);
  renameSync(join(folder, "arriving"), join(folder, name));
}
