import * as fs from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { moveFile } from "../../src/store/move-file.js";
import { checkMoveDestination, moveInput } from "../../src/store/move-input.js";
import { tempFile, tempFolder } from "../support/files.js";
import { list, textOf } from "./support.js";

const hasOtherDisk = fs.existsSync("/dev/shm") && fs.statSync("/dev/shm").dev !== fs.statSync(".").dev;

function otherDisk() {
  const path = fs.mkdtempSync("/dev/shm/cs-export-test-");
  onTestFinished(() => fs.rmSync(path, { recursive: true }));
  return path;
}

const contents = (folder: string) =>
  Object.fromEntries(
    (fs.readdirSync(folder, { recursive: true }) as string[])
      .filter((name) => fs.lstatSync(join(folder, name)).isFile())
      .map((name) => [name, fs.readFileSync(join(folder, name), "utf8")]),
  );

describe.for([
  ["on one file system", () => tempFolder().dir],
  ["to another file system", otherDisk],
] as const)("a move %s", ([where, makeDestination]) => {
  const it = test.skipIf(where.includes("another") && !hasOtherDisk);

  async function drop() {
    const folder = tempFolder({ "x/a.csv.gz": "ours" });
    const { stored } = await list(folder.dir);
    const [done, warnings] = [makeDestination(), []];
    const move = () => moveInput(stored, done, { onNotice: ({ code }) => warnings.push(code) });
    return { folder, path: stored.path!, done, warnings, move };
  }

  it("keeps folders and the time, and replaces nothing", async () => {
    const { folder, path, done, move } = await drop();
    const { mtimeMs } = fs.statSync(path);
    fs.mkdirSync(join(done, "x"));
    fs.writeFileSync(join(done, "x/a.csv.gz"), "old!");
    const moved = await move();
    expect(contents(done)).toEqual({ "x/a.csv.gz": "old!", "x/a.1.csv.gz": "ours" });
    expect(Math.abs(fs.statSync(moved!).mtimeMs - mtimeMs)).toBeLessThan(1);
    expect(contents(folder.dir)).toEqual({});
  });

  it("leaves a file that changed", async () => {
    const { folder, path, done, warnings, move } = await drop();
    fs.appendFileSync(path, "+");
    expect([await move(), warnings]).toEqual([undefined, ["INPUT_NOT_MOVED"]]);
    expect([contents(folder.dir), contents(done)]).toEqual([{ "x/a.csv.gz": "ours+" }, {}]);
  });

  it.for([1, 2, 3])("loses no file that takes the name at check %i", async (moment) => {
    const { folder, path, done } = await drop();
    const { ino } = fs.statSync(path);
    const next = folder.write("next", "theirs");
    let checks = 0;
    const moving = moveFile(path, done, "a.csv", (stats) => {
      if (stats?.ino !== ino) throw new Error("changed");
      if (++checks === moment) fs.renameSync(next, path);
    });
    await (moment < 3 ? expect(moving).rejects.toThrow("changed") : moving);
    expect([contents(folder.dir), contents(done)]).toEqual([
      { "x/a.csv.gz": "theirs" },
      moment < 3 ? {} : { "a.csv": "ours" },
    ]);
  });

  it("finishes what a crash left half done", async () => {
    const { folder, path, done, move } = await drop();
    const [target, { atimeMs, mtimeMs }] = [join(done, "x/a.csv.gz"), fs.statSync(path)];
    fs.mkdirSync(join(done, "x"));
    if (where.includes("one")) fs.linkSync(path, target);
    else {
      fs.copyFileSync(path, target);
      fs.utimesSync(target, atimeMs / 1000, mtimeMs / 1000);
    }
    expect(await move()).toBe(target);
    expect([contents(folder.dir), contents(done)]).toEqual([{}, { "x/a.csv.gz": "ours" }]);
  });

  it("takes a link's content, and leaves its target", async () => {
    const folder = tempFolder({ real: "ours" });
    fs.symlinkSync("real", folder.path("a.csv"));
    const done = makeDestination();
    await moveInput((await list(folder.path("a.csv"))).stored, done, {});
    expect([fs.readdirSync(folder.dir), contents(done)]).toEqual([["real"], { "a.csv": "ours" }]);
  });
});

test("a destination that cannot work is known beforehand", async () => {
  const path = tempFile("a.csv", "x");
  const { stored } = await list(path);
  await expect(checkMoveDestination(stored, `${path}/done`)).rejects.toMatchObject({ code: "OUTPUT_FAILED" });
  await expect(checkMoveDestination(stored, "s3://b/done")).rejects.toMatchObject({ code: "USAGE" });
});

describe("a growing file", () => {
  const growing = (path: string) => list(path, { onceBy: "growth" });
  const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, "utf16le");

  test.each([
    ["a\r\nb\r", "a\r\n"],
    ["a\rb", "a\r"],
    [`a\n${"b".repeat(200_000)}`, "a\n"],
    [utf16("a\n\u0a05\u0100"), utf16("a\n")],
    [utf16("a\n\u0100\u0a05").swap16(), utf16("a\n").swap16()],
    [gzipSync("a\nb"), gzipSync("a\nb")],
  ])("ends at its last complete line (%#)", async (content, expected) => {
    const { stored } = await growing(tempFile("a.log", content));
    expect(await textOf(stored)).toBe(expected.toString("latin1"));
  });

  test.each(["", "half"])("is not listed while it holds %j", async (content) => {
    expect((await growing(tempFile("a.log", content))).names).toEqual([]);
  });

  test("may be appended to, but not truncated or rotated", async () => {
    const path = tempFile("a.log", "1\n2\n");
    const { stored } = await growing(path);
    fs.appendFileSync(path, "3\n");
    expect(await textOf(stored)).toBe("1\n2\n");
    fs.writeFileSync(path, "4\n5\n6\n");
    await expect(textOf(stored)).rejects.toMatchObject({ code: "INPUT_CHANGED" });
    fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, "1\n2\n");
    await expect(textOf(stored)).rejects.toMatchObject({ code: "INPUT_CHANGED" });
  });
});
