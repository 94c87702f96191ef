import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { readFile } from "node:fs/promises";
import { gunzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished } from "vitest";
import { tempFolder } from "../support/files.js";
import { useDatabase } from "../support/server.js";
import { capture, ENDLESS, run } from "./helpers.js";

const db = useDatabase();
const ONE = "SELECT 1 AS n";
const numbers = (count: number) => `SELECT seq AS n FROM seq_1_to_${count}`;
const FAILS_LATE = "SELECT seq, ~0 + (seq = 90000) FROM seq_1_to_90000";

describe("a file", () => {
  it.each([
    ["o.txt", "csv", "n\n1\n"],
    ["o.TSV.gz", "tsv", "n\n1\n"],
    ["o.json", "json", '[\n{"n":1}\n]\n'],
    ["o.ndjson", "jsonl", '{"n":1}\n'],
  ])("named %s is %s", async (name, format, text) => {
    const output = tempFolder().path(name);
    const summary = await run(db, ONE, { output });
    const bytes = fs.readFileSync(output);
    expect(summary).toMatchObject({ rows: 1, bytes: bytes.length, files: [output], format });
    expect(`${name.endsWith(".gz") ? gunzipSync(bytes) : bytes}`).toBe(text);
  });

  it.each(["o.csv", "o.csv.gz", "o.parquet"])("%s stays as it was after a failure or an abort", async (name) => {
    const folder = tempFolder({ [name]: "kept" });
    const output = folder.path(name);
    await expect(run(db, FAILS_LATE, { output })).rejects.toMatchObject({ code: "SERVER_ERROR" });
    const stop = new AbortController();
    const aborted = run(db, ENDLESS, { output, signal: stop.signal, onProgress: () => stop.abort() });
    await expect(aborted).rejects.toMatchObject({ code: "ABORTED" });
    expect([fs.readdirSync(folder.dir), folder.read(name)]).toEqual([[name], "kept"]);
  });

  it("keeps its mode, and the links to it", async () => {
    const folder = tempFolder({ "real/o.csv": "old" });
    fs.chmodSync(folder.path("real/o.csv"), 0o640);
    for (const name of ["o.csv", "new.csv"]) {
      fs.symlinkSync(`real/${name}`, folder.path(name));
      await run(db, ONE, { output: folder.path(name) });
      expect([fs.readlinkSync(folder.path(name)), folder.read(`real/${name}`)]).toEqual([`real/${name}`, "n\n1\n"]);
    }
    expect(fs.statSync(folder.path("o.csv")).mode & 0o777).toBe(0o640);
  });

  it("is written in place when it is a FIFO or an open descriptor", async () => {
    const folder = tempFolder({ log: "before\n" });
    const output = folder.path("fifo");
    execFileSync("mkfifo", [output]);
    await expect(run(db, ONE, { output, signal: AbortSignal.timeout(60) })).rejects.toMatchObject({ code: "ABORTED" });
    const [text] = await Promise.all([readFile(output, "utf8"), run(db, numbers(50_000), { output })]);
    expect([text.split("\n").at(-2), fs.statSync(output).isFIFO()]).toEqual(["50000", true]);

    const fd = fs.openSync(folder.path("log"), "a");
    onTestFinished(() => fs.closeSync(fd));
    await run(db, ONE, { output: `/dev/fd/${fd}` });
    expect(folder.read("log")).toBe("before\nn\n1\n");
  });

  it("in a missing folder is an error that names it", async () => {
    const output = tempFolder().path("none/o.csv");
    await expect(run(db, ONE, { output })).rejects.toMatchObject({
      code: "OUTPUT_FAILED",
      message: `cannot write ${output}: ENOENT: no such file or directory`,
    });
  });
});

describe("a folder", () => {
  const part = (index: number, extension = "csv") => `part-0000${index}-cs-export.${extension}`;

  it.each([
    [4, ["n\n1\n2\n", "n\n3\n4\n"]],
    [3, ["n\n1\n2\n", "n\n3\n"]],
    [0, ["n\n"]],
  ])("holds %i rows in parts of two", async (count, texts) => {
    const output = `${tempFolder().path("a/b")}/`;
    const { files } = await run(db, `${numbers(9)} LIMIT ${count}`, { output, maxFileRows: 2 });
    expect(files.map((file) => fs.readFileSync(file, "utf8"))).toEqual(texts);
    expect(fs.readdirSync(output)).toEqual(texts.map((_, index) => part(index)));
  });

  it("cuts parts across frames, each a whole gzip file", async () => {
    const options = { output: tempFolder().dir, maxFileRows: 11_111, format: "json", compression: "gzip" } as const;
    const { files } = await run(db, numbers(30_000), options);
    const parts = files.map((file) => JSON.parse(`${gunzipSync(fs.readFileSync(file))}`));
    expect(parts.map((rows) => rows.length)).toEqual([11_111, 11_111, 7778]);
    expect(parts.flat().every(({ n }, index) => n === index + 1)).toBe(true);
  });

  it("replaces all of our old parts and nothing else, and only on success", async () => {
    const folder = tempFolder({ "part-00000.csv": "theirs", [part(0)]: "old", [part(1, "jsonl.gz")]: "old" });
    const before = fs.readdirSync(folder.dir);
    await expect(run(db, FAILS_LATE, { output: folder.dir, maxFileRows: 20_000 })).rejects.toThrow();
    await expect(run(db, FAILS_LATE, { output: `${folder.path("new")}/` })).rejects.toThrow();
    expect([fs.readdirSync(folder.dir), folder.read(part(0))]).toEqual([before, "old"]);

    const { notices } = await capture(db, ONE, { output: folder.dir });
    expect([fs.readdirSync(folder.dir), folder.read(part(0))]).toEqual([[part(0), "part-00000.csv"], "n\n1\n"]);
    expect(notices).toEqual([expect.stringContaining("other files, such as part-00000.csv")]);
  });

  it("gets its old parts back when the swap fails, and is left alone during another's swap", async () => {
    const folder = tempFolder({ [part(0)]: "old", [`${part(1)}/in-the-way`]: "" });
    const again = () => run(db, numbers(2), { output: folder.dir, maxFileRows: 1 });
    await expect(again()).rejects.toMatchObject({ code: "OUTPUT_FAILED" });
    expect([fs.readdirSync(folder.dir), folder.read(part(0))]).toEqual([[part(0), part(1)], "old"]);
    fs.mkdirSync(folder.path(".cs-export-old-parts"));
    await expect(again()).rejects.toThrow("another unload");
  });
});

describe("a stream", () => {
  it("is left open, without our listeners", async () => {
    const { output, summary } = await capture(db, ONE);
    expect([output.writable, output.listenerCount("error"), summary.files]).toEqual([true, 0, []]);
  });

  it.each(["none", "gzip"] as const)("whose reader has gone fails with EPIPE (%s)", async (compression) => {
    const reader = spawn("sh", ["-c", "exec 0<&-; echo closed; exec sleep 60"]);
    onTestFinished(() => void reader.kill());
    await once(reader.stdout, "data");
    await expect(run(db, ENDLESS, { output: reader.stdin, compression })).rejects.toMatchObject({
      code: "OUTPUT_FAILED",
      cause: { code: "EPIPE" },
    });
  });
});

it.each([
  [{ output: "o.csv", maxFileRows: 5 }, "need a folder"],
  [{ output: "o.csv", jobs: 0 }, "--jobs"],
  [{ output: "o.csv", compression: "snappy" }, "cannot be compressed"],
  [{ output: "o.csv.zst" }, ".zst"],
  [{ output: "o.parquet.gz" }, "compressed inside"],
  [{ output: "o.json", delimiter: ";" }, "--delimiter is for CSV"],
  [{ output: "o.csv", delimiter: "\\" }, "--delimiter"],
  [{ output: "o.csv", encoding: "klingon" }, "not known"],
  [{ output: "o.csv", encoding: "latin1", spreadsheet: true }, "byte-order mark"],
] as const)("%j is a wrong call", async (options, says) => {
  await expect(run(db, ONE, { ...options, output: tempFolder().path(options.output) })).rejects.toMatchObject({
    code: "USAGE",
    message: expect.stringContaining(says),
  });
});
