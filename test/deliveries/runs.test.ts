import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, renameSync, statSync, utimesSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { CLI } from "../../scripts/lib/environment.js";
import { workbook } from "../../scripts/lib/workbook.js";
import { connect, fromFile, runJob } from "../../src/index.js";
import { runCli } from "../support/cli.js";
import { fixture, tempFolder } from "../support/files.js";
import { account, eventually, failure, lines, throughProxy } from "../support/loading.js";
import { useDatabase } from "../support/server.js";

const db = useDatabase();
const KEYED = "CREATE TABLE t (id INT PRIMARY KEY, v INT)";
const DAYS = "CREATE TABLE t (day DATE, v INT)";
const upsert = { once: true, mode: "upsert" };
const overwrite = { once: true, mode: "overwrite" };
const byDay = { once: true, overwriteBy: ["day"] };
const value = (v: number | string) => `id,v\n1,${v}\n`;
const day = (number: number, v: number) => `day,v\n2024-03-0${number},${v}\n`;
const codes = ({ warnings }) => warnings.map(({ code }) => code);

/** A folder `in`, to which each file comes an hour after the last. */
function dropFolder() {
  const folder = tempFolder();
  mkdirSync(folder.path("in"));
  let clock = Date.now() / 1000 - 1e6;
  return {
    ...folder,
    moves: { moveTo: folder.path("done"), moveFailedTo: folder.path("failed") },
    send(files: Record<string, string | Uint8Array>) {
      clock += 3600;
      for (const [name, content] of Object.entries(files)) {
        folder.write(`in/${name}`, content);
        utimesSync(folder.path(`in/${name}`), clock, clock);
      }
    },
    async run(options, inputs = ["in"], through: Pick<typeof db, "options"> = db) {
      const client = await connect(through.options);
      const all = { table: "t", allowEmpty: true, ...options };
      return client.load(fromFile(inputs.map(folder.path), all), all).finally(() => client.close());
    },
    files: () =>
      readdirSync(folder.dir, { recursive: true, encoding: "utf8" })
        .filter((name) => statSync(folder.path(name)).isFile())
        .sort(),
  };
}

describe("an append whose files stay, and an overwrite between its runs", () => {
  async function overwrittenBy(options, appending = { once: true }) {
    await db.sql("CREATE TABLE t (id INT, v INT)");
    const drop = dropFolder();
    drop.send({ "a.csv": value(1), "b.csv": value(2) });
    await drop.run(appending);
    drop.write("full.csv", value(3));
    await drop.run(options, ["full.csv"]);
    return drop;
  }

  it("applies each file once, and one that is sent again after the overwrite", async () => {
    const drop = await overwrittenBy(overwrite);
    drop.send({ "c.csv": value(4) });
    expect(await drop.run({ once: true })).toMatchObject({ rowsLoaded: 1, warnings: [] });
    drop.write("in/a.csv", value(1));
    expect(await drop.run({ once: true })).toMatchObject({ rowsLoaded: 1, warnings: [] });
    expect(await drop.run({ once: true })).toMatchObject({ rowsLoaded: 0, warnings: [] });
    expect(codes(await drop.run({ once: true }, ["in/b.csv"]))).toEqual(["ORDER_UNCERTAIN"]);
    expect(await lines(db, "SELECT v FROM t ORDER BY v")).toEqual(["1", "3", "4"]);
  });

  it.each([
    ["without --once", { mode: "overwrite" }, { once: true }],
    ["of logs", overwrite, { once: true, onceBy: "growth" }],
  ])("warns as it loads them again, after an overwrite %s", async (_, options, appending) => {
    const drop = await overwrittenBy(options, appending);
    expect((await failure(drop.run({ ...appending, strict: true }))).code).toBe("LEDGER");
    expect(codes(await drop.run(appending))).toContain("ORDER_UNCERTAIN");
    expect(await drop.run(appending)).toMatchObject({ rowsLoaded: 0, warnings: [] });
    expect(await lines(db, "SELECT v FROM t ORDER BY v")).toEqual(["1", "2", "3"]);
  });
});

it("keeps an old file's rows when --overwrite-by comes to name another column", async () => {
  await db.sql(DAYS);
  const drop = dropFolder();
  drop.send({ "a.csv": day(1, 7) });
  await drop.run(byDay);
  drop.send({ "b.csv": day(2, 7) });
  await drop.run({ once: true, overwriteBy: ["v"] });
  expect(await lines(db, "SELECT DAY(day) FROM t ORDER BY 1")).toEqual(["1", "2"]);
});

describe("a merge", () => {
  it.each([
    ["new names", ["d1.csv", "d2.csv", "d3.csv"], false],
    ["one name", ["a.csv", "a.csv", "a.csv"], false],
    ["two names that are moved", ["a.csv", "b.csv", "a.csv"], true],
  ])("takes an earlier state that arrives anew, under %s", async (_, names, moves) => {
    await db.sql(KEYED);
    const drop = dropFolder();
    const options = { ...upsert, ...(moves && drop.moves) };
    for (const [index, name] of names.entries()) {
      drop.send({ [name]: value([5, 6, 5][index]) });
      expect(await drop.run(options)).toMatchObject({ rowsLoaded: 1, warnings: [] });
      expect((await drop.run(options)).rowsLoaded).toBe(0);
    }
    const { entries } = await (await connect(db.options)).history();
    expect([await lines(db), entries.map(({ rows }) => rows)]).toEqual([["1 5"], [1, 1, 1]]);
  });

  it("skips files that are renamed, or all fetched again", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "d1.csv": value(5), "d2.csv": value(6) });
    await drop.run(upsert);
    renameSync(drop.path("in/d1.csv"), drop.path("in/old.csv"));
    expect(await drop.run(upsert)).toMatchObject({ rowsLoaded: 0, warnings: [] });
    renameSync(drop.path("in/old.csv"), drop.path("in/d1.csv"));
    drop.send({ "d1.csv": value(5), "d2.csv": value(6), "d3.csv": value(7) });
    for (const rowsLoaded of [1, 0]) expect(await drop.run(upsert)).toMatchObject({ rowsLoaded, warnings: [] });
    expect(await lines(db)).toEqual(["1 7"]);
  });

  it.each([
    [["d_10.csv", "d_9.csv"], "1 0", true],
    [["thu.csv", "fri.csv"], "1 1", false],
    [["31-01-2024.csv", "01-02-2024.csv"], "1 1", false],
    [["app.csv", "app.csv.1", "app.csv.2"], "1 0", true],
  ])("applies %j in their order", async (names, last, isOneGo) => {
    await db.sql(KEYED);
    const drop = dropFolder();
    const files = names.map((name, index) => [name, value(index)]);
    for (const some of isOneGo ? [files] : files.map((file) => [file])) drop.send(Object.fromEntries(some));
    expect([codes(await drop.run(upsert)), await lines(db)]).toEqual([[], [last]]);
  });

  it("keeps the order in which files are named, and warns where that looks like the shell's", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "d_9.csv": value(9), "d_10.csv": value(10), "d_8.csv": value(8) });
    const run = (...names: string[]) => drop.run({ mode: "upsert" }, names);
    expect([codes(await run("in/d_9.csv", "in/d_8.csv")), await lines(db)]).toEqual([[], ["1 8"]]);
    expect(codes(await run("in/d_10.csv", "in/d_9.csv"))).toEqual(["ORDER_UNCERTAIN"]);
  });

  it("warns of a mended file that later ones have passed, and --strict refuses just that file", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "mon.csv": value("x") });
    drop.send({ "tue.csv": value(6) });
    await failure(drop.run({ ...upsert, ...drop.moves }));
    drop.send({ "mon.csv": value(5), "wed.csv": "id,v\n2,7\n" });
    const { code, place } = await failure(drop.run({ ...upsert, ...drop.moves, strict: true }));
    expect([code, place.file, await lines(db)]).toEqual(["LEDGER", drop.path("in/mon.csv"), ["1 6", "2 7"]]);
    expect(codes(await drop.run({ ...upsert, ...drop.moves }))).toEqual(["ORDER_UNCERTAIN"]);
  });

  it("does not undo an overwrite with --once, and warns after one without", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "d1.csv": value(5) });
    drop.write("all.csv", value(9));
    await drop.run(upsert);
    await drop.run({ mode: "overwrite" }, ["all.csv"]);
    expect([codes(await drop.run(upsert)), await lines(db)]).toEqual([["ORDER_UNCERTAIN"], ["1 5"]]);
    await drop.run(overwrite, ["all.csv"]);
    expect([codes(await drop.run(upsert)), await lines(db)]).toEqual([[], ["1 9"]]);
  });

  it("holds back what follows a file that is too recent", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "d1.csv": value(1), "d3.csv": value(3) });
    drop.write("in/d2.csv", value(2));
    const { deliveries } = await drop.run({ ...upsert, minAge: 600, dryRun: true });
    expect(deliveries!.map(({ action }) => action)).toEqual(["load", "hold", "hold"]);
    await drop.run({ ...upsert, minAge: 600 });
    expect(await lines(db)).toEqual(["1 1"]);
  });

  it("needs no ALTER, and loads nothing again that an earlier release recorded", async () => {
    await db.sql(`${KEYED}; ${readFileSync(fixture("ledger-0.2-merges.sql"), "utf8")}; INSERT INTO t VALUES (1, 6)`);
    const limited = await account(db, "SELECT, INSERT, UPDATE, DELETE, CREATE TEMPORARY TABLES");
    const drop = dropFolder();
    drop.send({ "d1.csv": value(5), "d2.csv": value(6), "copy.csv": value(5) });
    for (const name of ["d1", "d2", "copy"]) utimesSync(drop.path(`in/${name}.csv`), 1.7e9, 1.7e9);
    expect(await drop.run(upsert, ["in"], limited)).toMatchObject({ rowsLoaded: 0, warnings: [] });
    drop.write("in/d3.csv", value(5));
    expect(await drop.run(upsert, ["in"], limited)).toMatchObject({ rowsLoaded: 1, warnings: [] });
    expect([(await drop.run(upsert, ["in"], limited)).rowsLoaded, await lines(db)]).toEqual([0, ["1 5"]]);
  });
});

describe("an overwrite", () => {
  const parts = { "a.csv": "id,v\n1,1\n", "b.csv": "id,v\n2,2\n" };

  it.each(["InnoDB", "MyISAM"])("only moves what a killed run left, and takes new files alone (%s)", async (engine) => {
    await db.sql(`${KEYED} ENGINE=${engine}`);
    const drop = dropFolder();
    drop.send(parts);
    await drop.run(overwrite);
    renameSync(drop.path("in/a.csv"), drop.path("a.csv"));
    const { deliveries } = await drop.run({ ...overwrite, ...drop.moves, dryRun: true });
    expect(deliveries).toEqual([{ action: "move", reason: "it was loaded before", sources: [drop.path("in/b.csv")] }]);
    drop.send({ "c.csv": "id,v\n3,3\n" });
    await drop.run({ ...overwrite, ...drop.moves });
    expect([await lines(db), drop.files()]).toEqual([["3 3"], ["a.csv", "done/b.csv", "done/c.csv"]]);
  });

  it("fails as a whole, and warns where only a part comes back", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ ...parts, "b.csv": value("x") });
    await failure(drop.run({ ...overwrite, ...drop.moves }));
    expect(drop.files()).toEqual(["failed/a.csv", "failed/b.csv"]);
    drop.send({ "b.csv": parts["b.csv"] });
    expect(codes(await drop.run({ ...overwrite, ...drop.moves }))).toEqual(["DELIVERY_UNCERTAIN"]);
  });

  it("follows a folder that keeps its files, also when one is removed", async () => {
    const drop = dropFolder();
    drop.send(parts);
    await drop.run(overwrite);
    renameSync(drop.path("in/a.csv"), drop.path("a.csv"));
    expect([codes(await drop.run(overwrite)), await lines(db)]).toEqual([[], ["2 2"]]);
  });

  it("lets a second run wait until the first has moved its files", async () => {
    await db.sql(`${KEYED}; LOCK TABLES t WRITE`);
    const drop = dropFolder();
    drop.send(parts);
    const notices: string[] = [];
    const options = { ...overwrite, ...drop.moves, onNotice: ({ message }) => notices.push(message) };
    const runs = Promise.all([drop.run(options), drop.run(options)]);
    await eventually(async () => expect(notices.join()).toContain("another run"));
    await db.sql("UNLOCK TABLES");
    expect((await runs).map(({ moved }) => moved.length).sort()).toEqual([0, 2]);
    expect(await lines(db)).toEqual(["1 1", "2 2"]);
  });

  it("is not committed by a run that a later one has overtaken", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "a.csv": value(1) });
    drop.write("later.csv", value(9));
    const { proxy, via } = await throughProxy(db);
    // Both of its connections are lost, and it stands still while another process has the turn.
    void proxy.cutBefore("COMMIT").then(proxy.cutNow);
    let hasPaused = false;
    const onNotice = ({ message }) => {
      if (hasPaused || !message.includes("trying again")) return;
      hasPaused = true;
      const args = ["load", ...db.flags, "--table", "t", "--mode", "overwrite", "--once", drop.path("later.csv")];
      execFileSync(process.execPath, [CLI, ...args], { stdio: "ignore" });
    };
    const { code } = await failure(drop.run({ ...overwrite, onNotice }, ["in"], via));
    expect([code, await lines(db)]).toEqual([expect.stringMatching(/LEDGER|COMMIT_UNKNOWN/), ["1 9"]]);
  });
});

it("syncs of different parts of a table neither skip nor doubt each other", async () => {
  await db.sql(KEYED);
  const drop = dropFolder();
  drop.send({ "a.csv": "id,v\n1,1\n2,2\n" });
  const sync = (where: string) => drop.run({ once: true, mode: "sync", where });
  for (const rowsLoaded of [1, 0])
    for (const where of ["id = 1", "id = 2"]) expect(await sync(where)).toMatchObject({ rowsLoaded, warnings: [] });
  expect(await lines(db)).toEqual(["1 1", "2 2"]);
});

describe("--overwrite-by", () => {
  it("loads again only the old files that share a value with a new one", async () => {
    await db.sql(DAYS);
    const drop = dropFolder();
    drop.send({ "a.csv": day(1, 1), "b.csv": day(2, 2) });
    await drop.run(byDay);
    await db.sql("UPDATE t SET v = 99 WHERE v = 2");
    drop.send({ "c.csv": "v,day\n3,2024/03/01\n" });
    expect(await drop.run(byDay)).toMatchObject({ rowsLoaded: 2, rowsSkipped: 1, warnings: [] });
    expect(await lines(db)).toEqual(["2024-03-01 1", "2024-03-01 3", "2024-03-02 99"]);
  });

  it("warns where a part of a day comes back alone, and not where a day of its own does", async () => {
    const drop = dropFolder();
    drop.send({ "a.csv": day(1, 1), "b.csv": day(1, 2), "c.csv": day(2, 3) });
    await drop.run({ ...byDay, ...drop.moves });
    drop.send({ "c.csv": day(2, 4) });
    expect(codes(await drop.run({ ...byDay, ...drop.moves }))).toEqual([]);
    drop.send({ "b.csv": day(1, 5) });
    expect(codes(await drop.run({ ...byDay, ...drop.moves }))).toEqual(["DELIVERY_UNCERTAIN"]);
  });
});

describe("an append", () => {
  const book = (second: number | string) => workbook({ Jan: [["id"], [1]], Feb: [["id"], [second]] });

  it.each([
    ["a.csv", "id\n1\nx\n", "id\n1\n2\n", "id\n3\n4\n", { chunkRows: 1 }],
    ["a.xlsx", book("x"), book(2), book(3), { sheet: ["*"] }],
  ])("refuses under --strict a partly loaded %s that comes back changed", async (name, bad, mended, next, own) => {
    await db.sql("CREATE TABLE t (id INT)");
    const drop = dropFolder();
    const options = { once: true, ...drop.moves, ...own };
    drop.send({ [name]: bad });
    await failure(drop.run(options));
    drop.send({ [name]: mended });
    expect((await failure(drop.run({ ...options, strict: true }))).code).toBe("LEDGER");
    expect(codes(await drop.run(options))).toEqual(["INPUT_REWRITTEN"]);
    drop.send({ [name]: next });
    expect(codes(await drop.run(options))).toEqual([]);
    expect(await lines(db, "SELECT source FROM cs_export_ledger WHERE method = 'receipt'")).toEqual([]);
  });

  it("warns once of a partly loaded file that comes back mended under another name", async () => {
    await db.sql("CREATE TABLE t (id INT)");
    const drop = dropFolder();
    const options = { once: true, chunkRows: 1, ...drop.moves };
    drop.send({ "a.csv": "id\n1\nx\n" });
    await failure(drop.run(options));
    const warnings = [];
    for (const [name, text] of [
      ["b.csv", "id\n7\n"],
      ["fixed.csv", "id\n1\n2\n"],
      ["c.csv", "id\n1\n3\n"],
    ]) {
      drop.send({ [name]: text });
      warnings.push(codes(await drop.run(options)));
    }
    expect(warnings).toEqual([[], ["INPUT_REWRITTEN"], []]);
  });

  it("moves every file aside that cannot be read, though no table comes of them", async () => {
    const drop = dropFolder();
    drop.send({ "a.csv.gz": Buffer.from([0x1f, 0x8b, 8, 0, 1]), "b.csv.gz": Buffer.from([0x1f, 0x8b, 8, 0, 2]) });
    await failure(drop.run(drop.moves));
    expect(drop.files()).toEqual(["failed/a.csv.gz", "failed/b.csv.gz"]);
  });

  it("in chunks needs only to read and insert", async () => {
    await db.sql(`CREATE TABLE t (id INT); ${readFileSync(fixture("ledger-format-1.sql"), "utf8")}`);
    const [drop, limited] = [dropFolder(), await account(db, "SELECT, INSERT")];
    drop.send({ "a.csv": "id\n1\n2\n" });
    for (const rowsLoaded of [2, 0])
      expect(await drop.run({ once: true, chunkRows: 1 }, ["in"], limited)).toMatchObject({ rowsLoaded });
  });

  it("leaves the files where an option is wrong", async () => {
    await db.sql(KEYED);
    const drop = dropFolder();
    drop.send({ "a.csv": value(1) });
    await failure(drop.run({ ...drop.moves, overwriteBy: ["missing"] }));
    expect(drop.files()).toEqual(["in/a.csv"]);
  });
});

describe("a retry", () => {
  const PRICES = "CREATE TABLE t (id INT PRIMARY KEY, p DECIMAL(12,3), d DATE)";
  const FIRST = { "a.csv": 'id,p,d\n1,"1.234,50",31/01/2024\n', "b.csv": "id,p,d\nx,7,\n2,1.234,01/02/2024\n" };
  const MENDED = { "b.csv": "id,p,d\n2,1.234,01/02/2024\n" };
  const second = () => lines(db, "SELECT p, d FROM t WHERE id = 2");

  it.each(["append", "upsert"])(
    "with --once is read as the first run read it, though its neighbours are gone (%s)",
    async (mode) => {
      await db.sql(PRICES);
      const drop = dropFolder();
      drop.send(FIRST);
      await failure(drop.run({ once: true, mode, ...drop.moves }));
      drop.send(MENDED);
      await drop.run({ once: true, mode, ...drop.moves });
      expect(await second()).toEqual(["1234.000 2024-02-01"]);
    },
  );

  it("with --once goes by its own values where they show another reading", async () => {
    await db.sql(PRICES);
    const drop = dropFolder();
    drop.send(FIRST);
    await failure(drop.run({ once: true, ...drop.moves }));
    drop.send({ "b.csv": "id,p,d\n2,1.234,01/02/2024\n3,2.5,01/31/2024\n" });
    await drop.run({ once: true, ...drop.moves });
    expect(await second()).toEqual(["1.234 2024-01-02"]);
  });

  it("without --once is advised with the reading, which --only also finds by itself", async () => {
    await db.sql(PRICES);
    const drop = dropFolder();
    drop.send(FIRST);
    const { stderr } = await runCli(["load", ...db.flags, "--table", "t", "in"], { cwd: drop.dir });
    expect(stderr).toContain("--only in/b.csv --decimal , --date-order dmy\n");
    drop.send(MENDED);
    await drop.run({ only: [drop.path("in/b.csv")] });
    expect(await second()).toEqual(["1234.000 2024-02-01"]);
  });

  it.each([
    ["utf8", ""],
    ["latin1", "sep=;\n"],
  ] as const)("of a reject file in %s keeps its reading and all its rows", async (encoding, separatorLine) => {
    await db.sql("CREATE TABLE t (id INT, p DECIMAL(12,3), d DATE, s TEXT CHARACTER SET utf8mb4)");
    const drop = dropFolder();
    const rows = "id;p;d;s\n1;2,5;31/01/2024;Größe\nx;1.234;01/02/2024;é\nx;7;;\n";
    drop.send({ "a.csv": Buffer.from(`${separatorLine || "Report\n"}${rows}Total;9;;\n`, encoding) });
    const options = { skipRows: separatorLine ? undefined : 1, skipFooter: 1, rejects: drop.path("bad.csv") };
    await drop.run({ ...options, maxErrors: 2 });
    const retry = await drop.run({ ...options, rejects: undefined, nulls: ["x"] }, ["bad.csv"]);
    expect([codes(retry), await lines(db, "SELECT p, d, s FROM t WHERE id IS NULL")]).toEqual([
      [],
      ["1234.000 2024-02-01 é", "7.000 NULL NULL"],
    ]);
  });
});

it("a dry run leaves an earlier reject file under its name", async () => {
  await db.sql(KEYED);
  const drop = dropFolder();
  drop.send({ "a.csv": value("x") });
  drop.write("bad.csv", "earlier");
  const { rejectFiles } = await drop.run({ dryRun: true, maxErrors: 1, rejects: drop.path("bad.csv") });
  expect([drop.read("bad.csv"), rejectFiles]).toEqual(["earlier", [drop.path("bad.2.csv")]]);
});

it.each(["cs_export_ledger", "CS Export Ledger"])("no input reaches a table named %s", async (table) => {
  const drop = dropFolder();
  drop.send({ "a.csv": value(1) });
  expect((await failure(drop.run({ table }))).code).toBe("USAGE");
  expect(await db.rows("SHOW TABLES")).toEqual([]);
});

describe("a job whose loads share their input", () => {
  const run = (drop: ReturnType<typeof dropFolder>) => {
    const defaults = "{ once: true, allow-empty: true, move-to: done, move-failed-to: failed, files: in }";
    drop.write("job.yaml", `defaults: ${defaults}\nloads: [{ table: history }, { table: t, mode: overwrite }]\n`);
    return runJob(drop.path("job.yaml"), db.options);
  };

  it("moves a file after the last of them", async () => {
    const drop = dropFolder();
    drop.send({ "a.csv": value(1) });
    await run(drop);
    expect([await lines(db), await lines(db, "SELECT * FROM history")]).toEqual([["1 1"], ["1 1"]]);
    expect(drop.files()).toEqual(["done/a.csv", "job.yaml"]);
  });

  it("leaves it in place where an earlier one did not get to load it", async () => {
    await db.sql("CREATE VIEW history AS SELECT 1 AS id, 1 AS v");
    const drop = dropFolder();
    drop.send({ "a.csv": value(1) });
    await failure(run(drop));
    expect([await lines(db), drop.files()]).toEqual([["1 1"], ["in/a.csv", "job.yaml"]]);
  });
});

describe("--evolve", () => {
  it("widens for the good values beside a bad one", async () => {
    await db.sql("CREATE TABLE t (v SMALLINT, at DATE)");
    const drop = dropFolder();
    drop.send({ "a.csv": "v,at\n70000,2024-03-01 10:00:00\noops,2024-03-02\n3,never\n" });
    await drop.run({ evolve: true, maxErrors: 2 });
    expect(await lines(db)).toEqual([expect.stringMatching(/^70000 2024-03-01 10:00:00/)]);
  });

  it.each([
    [0.1, ["FLOAT_WIDENED"]],
    [0.5, []],
  ])("warns where a FLOAT's %d would read otherwise as a DOUBLE", async (old, warnings) => {
    await db.sql(`CREATE TABLE t (f FLOAT); INSERT INTO t VALUES (${old})`);
    const drop = dropFolder();
    drop.send({ "a.csv": "f\n0.123456789012\n" });
    expect(codes(await drop.run({ evolve: true }))).toEqual(warnings);
  });
});
