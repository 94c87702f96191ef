import { execFileSync } from "node:child_process";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import tarStream from "tar-stream";
import { describe, expect, test } from "vitest";
import { zip } from "../../../scripts/lib/zip.js";
import type { ReadOptions } from "../../../src/read/options.js";
import { fixture, tempFile, tempFolder } from "../../support/files.js";
import { count, csvOf, failure, lines, load } from "../../support/loading.js";
import { useDatabase } from "../../support/server.js";
import { ARROW_AND_AVRO } from "../../support/typed-files.js";
import { inPieces, open, pass, read, readInput } from "../read-all.js";

type Members = [name: string, content: string | Buffer, header?: object][];

const LONG = csvOf("id,s", 5000, (id) => `${id},row ${id * 7919}`);
const TWO: Members = [
  ["sub/b.csv", "id\n2\n"],
  ["a.csv", "id\n1\n"],
];

function tar(members: Members): Promise<Buffer> {
  const pack = tarStream.pack();
  for (const [name, content, header] of members) pack.entry({ name, ...header }, Buffer.from(content));
  pack.finalize();
  return buffer(pack);
}

/** Each member's name inside the archive, and its cells. */
async function contents(archive: Buffer, options: ReadOptions = {}) {
  const path = tempFile("in.bin", archive);
  const { sources, notices } = await open([path], options);
  const found: string[] = [];
  for (const source of sources) found.push(`${source.name.slice(path.length + 1)}: ${(await pass(source)).rows}`);
  return Object.assign(found, notices.length > 0 && { notices: notices.join("\n") });
}

describe.each([
  ["zip", async (members: Members) => zip(members)],
  ["stored zip64", async (members: Members) => zip(members, { zip64: true, method: 0 })],
  ["tar", tar],
  ["tar.gz", async (members: Members) => gzipSync(await tar(members))],
])("%s", (_, pack) => {
  test("is read like a folder, without hidden and empty files", async () => {
    const litter: Members = [
      ["__MACOSX/._a.csv", "\0\x05"],
      ["_SUCCESS", "x"],
      [".git/x", "x"],
      ["empty.csv", ""],
    ];
    expect(await contents(await pack([...TWO, ...litter]))).toEqual(["a.csv: 1", "sub/b.csv: 2"]);
  });

  test("key=value folders become columns", async () => {
    const result = await read(await pack([["./shop=a%2Fb/x.csv", "id\n1\n"]]));
    expect(result).toMatchObject({ columns: ["id", "shop"], rows: [["1", "a/b"]] });
  });

  test("is read from a stream", async () => {
    expect((await readInput({ stream: inPieces(await pack([["a.csv", LONG]]), 999) })).rows).toHaveLength(5000);
  });

  test("holds any format, compressed or archived again", async () => {
    const products = readFileSync(fixture("products.parquet"));
    const members: Members = [
      ["a.csv.gz", gzipSync("id\n1\n")],
      ["b.zip", zip([["c.jsonl", '{"id":2}\n']])],
      ["d.parquet", products],
    ];
    const expected = ["a.csv.gz: 1", "b.zip/c.jsonl: 2", `d.parquet: ${(await read(products)).rows}`];
    expect(await contents(await pack(members))).toEqual(expected);
  });

  test("holds Arrow and Avro", async () => {
    const found = await contents(await pack(Object.entries(ARROW_AND_AVRO)));
    expect(found).toEqual(["a.arrow: 1", "b.arrows: 2", "c.avro: 3"]);
  });

  test("a name that leads outside is only a name", async () => {
    expect(await contents(await pack([["../../größe.csv", "id\n1\n"]]))).toEqual(["../../größe.csv: 1"]);
  });

  test("of two members of one name the later counts, with a warning", async () => {
    const found = await contents(await pack([...TWO, ["a.csv", "id\n3\n"]]));
    expect([...found]).toEqual(["a.csv: 3", "sub/b.csv: 2"]);
    expect(found.notices).toMatch(/a.csv: only the last member/);
  });

  test("is refused wherever it is cut", async () => {
    const whole = await pack([["a.csv", LONG], ...TWO]);
    for (const length of [600, whole.length >> 1, whole.length - 1024, whole.length - 2048, whole.length - 1]) {
      await expect(read(whole.subarray(0, length))).rejects.toMatchObject({ code: "INPUT_MALFORMED" });
    }
  });
});

describe("--member", () => {
  const archive = zip([
    ...TWO,
    ["sub/a.csv", "id\n3\n"],
    ["_x [1].csv", "id\n4\n"],
    ["in.zip", zip([["c.tsv", "id\n5\n"]])],
  ]);

  test.each([
    [["a.csv"], ["a.csv: 1"]],
    [["b.csv"], ["sub/b.csv: 2"]],
    [["sub/"], ["sub/a.csv: 3", "sub/b.csv: 2"]],
    [
      ["sub/b*", "a.csv"],
      ["a.csv: 1", "sub/b.csv: 2"],
    ],
    [["_x [1].csv"], ["_x [1].csv: 4"]],
    [["*.tsv"], ["in.zip/c.tsv: 5"]],
    [["in.zip"], ["in.zip/c.tsv: 5"]],
  ])("%j", async (member, expected) => {
    expect(await contents(archive, { member })).toEqual(expected);
  });

  test("that matches nothing lists the members", async () => {
    const refusal = { code: "INPUT_NOT_FOUND", hint: expect.stringContaining("sub/b.csv") };
    await expect(read(archive, { member: ["*.json"] })).rejects.toMatchObject(refusal);
    await expect(read(archive, { member: ["a.csv", "typo.csv"] })).rejects.toMatchObject(refusal);
  });

  test("warns where there is no archive", async () => {
    expect((await read("id\n1\n", { member: ["a.csv"] })).notices).toContain("--member has no effect");
  });
});

test("a tar's hard link is a copy, and its symbolic link is skipped with a warning", async () => {
  const links: Members = [
    ["hard.csv", "", { type: "link", linkname: "a.csv" }],
    ["soft.csv", "", { type: "symlink", linkname: "a.csv" }],
  ];
  const found = await contents(await tar([TWO[1]!, ...links]));
  expect([...found]).toEqual(["a.csv: 1", "hard.csv: 1"]);
  expect(found.notices).toMatch(/soft.csv: skipped/);
});

test.each([
  [0, 1],
  [8, 1],
  [8, 0.5],
])("a changed byte in a zip member of method %i is noticed (%#)", async (method, share) => {
  const whole = zip([["a.csv", LONG.slice(0, LONG.length * share)]], { method });
  for (let at = 50; at < whole.length - 100; at += 4001) {
    const damaged = Buffer.from(whole);
    damaged[at]! ^= 1;
    await expect(read(damaged)).rejects.toMatchObject({ code: "INPUT_MALFORMED" });
  }
});

describe("refused at once", () => {
  const opening = (content: Buffer | string) => failure(open([tempFile("a.zip", content)]));
  const patched = (archive: Buffer, fromEnd: number, value: number) => {
    archive.writeUInt16LE(value, archive.length - fromEnd);
    return archive;
  };

  test.each([
    ["the member is encrypted", "INPUT_UNSUPPORTED", () => zip(TWO, { flags: 1 })],
    ["compressed with Deflate64", "INPUT_UNSUPPORTED", () => zip(TWO, { method: 9 })],
    ["holds no data files", "INPUT_EMPTY", () => zip([])],
    [
      "nested more than 3 deep",
      "INPUT_LIMIT",
      () => [1, 2, 3].reduce((inner) => zip([...TWO, ["z.zip", inner]]), zip(TWO)),
    ],
    ["more members than it counts", "INPUT_MALFORMED", () => patched(zip(TWO), 12, 1)],
    ["members overlap", "INPUT_MALFORMED", () => patched(zip(TWO), 22 + "a.csv".length + 4, 0)],
    ["more than 100000 members", "INPUT_LIMIT", () => patched(zip(TWO, { zip64: true }), 22 + 20 + 22, 2)],
    [".xlsb", "INPUT_UNSUPPORTED", () => zip([["xl/workbook.bin", "x"]])],
    [".ods", "INPUT_UNSUPPORTED", () => zip([["META-INF/manifest.xml", "x"]])],
    ["zip archive is cut short", "INPUT_MALFORMED", () => "PK\x03\x04\x14\0data.csv"],
  ])("%s", async (message, code, content) => {
    expect(await opening(content())).toMatchObject({ code, message: expect.stringContaining(message) });
  });
});

test("a member's fingerprint comes from its path and content alone", async () => {
  const same: Members = [
    ["a.csv", "id\n1\n"],
    ["b.csv", "id\n1\n"],
  ];
  const folder = tempFolder({ "x.zip": zip(same), "y.tar": await tar(same) });
  const { sources } = await open(["x.zip", "y.tar"].map(folder.path));
  const [a, b, ...again] = await Promise.all(sources.map((source) => source.fingerprint()));
  expect(a).toBe("8b78730234f7a8055faa55cd28031c4ed80efa31887fb3debf42b3bb3c918ee5");
  expect(b).not.toBe(a);
  expect(again).toEqual([a, b]);
  expect(sources[1]).toMatchObject({ stem: "x", path: folder.path("x.zip"), origin: { ownName: "b" } });
});

describe("loading", () => {
  const db = useDatabase();

  test("--once takes only the new members of an archive that was made again", async () => {
    await load(db, { "a.zip": zip(TWO) }, { once: true });
    await load(db, { "b.zip": zip([...TWO, ["c.csv", "id\n3\n"]]) }, { once: true });
    expect(await lines(db)).toEqual(["1", "2", "3"]);
  });

  test("a member with a wrong checksum leaves no row", async () => {
    await db.sql("CREATE TABLE t (id INT, s TEXT)");
    const damaged = zip([["a.csv", LONG]], { method: 0 });
    damaged.write("row 7918", damaged.indexOf("row 7919"));
    expect((await failure(load(db, { "a.zip": damaged }))).message).toMatch(
      /a.zip\/a.csv: the zip member is cut short or corrupt/,
    );
    expect(await count(db)).toBe(0);
  });
});

test.skipIf(process.platform !== "linux").each(["v7", "gnu", "pax"])(
  "what tar itself writes as %s is read",
  async (format) => {
    const folder = tempFolder({ "in/a.csv": "id\n1\n" });
    expect(await contents(execFileSync("tar", ["-c", `--format=${format}`, "in"], { cwd: folder.dir }))).toEqual([
      "in/a.csv: 1",
    ]);
  },
);

describe.skipIf(process.platform !== "linux")("GNU tar", () => {
  const created = (folder, ...flags: string[]) => execFileSync("tar", ["-c", ...flags, "in"], { cwd: folder.dir });

  test.each([
    ["--listed-incremental=snapshot"],
    ["--label=Monday"],
    ["--label=Monday", "--format=pax", "--listed-incremental=snapshot"],
  ])("with %s", async (...flags) => {
    const folder = tempFolder({ "in/a.csv": "id\n1\n", "in/x/b.csv": "id\n2\n" });
    expect(await contents(created(folder, ...flags))).toEqual(["in/a.csv: 1", "in/x/b.csv: 2"]);
  });

  test.each(["ustar", "gnu", "pax"])("keeps names that are not UTF-8 apart, as %s", async (format) => {
    const deep = `in/${"d".repeat(99)}`;
    const folder = tempFolder({ [`${deep}/.keep`]: "" });
    for (const [id, name] of ["è", "é"].entries())
      writeFileSync(Buffer.from(folder.path(`${deep}/${name}.csv`), "latin1"), `id\n${id}\n`);
    const archive = created(folder, `--format=${format}`);
    expect(await contents(archive)).toEqual([`${deep}/\\xE8.csv: 0`, `${deep}/\\xE9.csv: 1`]);
    expect((await read(archive, { member: ["\\xE9.csv"].map((name) => `${deep}/${name}`) })).rows).toEqual([["1"]]);
    await expect(read(archive, { fromName: "{shop}.csv" })).rejects.toMatchObject({ code: "ENCODING" });
  });

  test.each(["gnu", "pax"])("'s sparse member fails only where it is wanted, as %s", async (format) => {
    const holes = Buffer.concat(Array(30).fill(Buffer.concat([Buffer.from("x"), Buffer.alloc(8191)])));
    const folder = tempFolder({ "in/a.bin": holes, "in/b.csv": "id\n1\n" });
    truncateSync(folder.path("in/a.bin"), 1 << 20);
    const archive = created(folder, "--sparse", "--hole-detection=raw", "--sort=name", `--format=${format}`);
    await expect(read(archive)).rejects.toThrow("a.bin: the member is sparse");
    expect(await contents(archive, { member: ["b.csv"] })).toEqual(["in/b.csv: 1"]);
  });
});

test("a tar gives back the names and contents that another program packed", async () => {
  const name = fc.string({ unit: fc.constantFrom(..."ab =é😀"), minLength: 1, maxLength: 90, size: "max" });
  const path = fc.array(name, { minLength: 1, maxLength: 4 }).map((names) => names.join("/").replaceAll("=", "-"));
  const property = fc.asyncProperty(fc.uniqueArray(path, { minLength: 1, maxLength: 4 }), async (paths) => {
    const archive = await tar(paths.map((each, n) => [`${each}.csv`, `id\n${n}${"\n".repeat(254 * n)}`]));
    expect([...(await contents(archive))].sort()).toEqual(paths.map((each, n) => `${each}.csv: ${n}`).sort());
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});

test("after a tar's end marker, only another archive counts", async () => {
  const [first, second] = [await tar([TWO[1]!]), await tar([TWO[0]!])];
  expect(await contents(Buffer.concat([first, Buffer.alloc(700, "x")]))).toEqual(["a.csv: 1"]);
  expect(await contents(Buffer.concat([first, second]))).toEqual(["a.csv: 1", "sub/b.csv: 2"]);
});

test.each([512, 4096])("%i zeros in place of a tar's header are no end marker", async (length) => {
  for (const rest of [[], TWO]) {
    const damaged = (await tar([TWO[1]!, ["long.csv", LONG], ...rest])).fill(0, 1024, 1024 + length);
    await expect(read(damaged)).rejects.toMatchObject({ code: "INPUT_MALFORMED" });
  }
});

test("a member's fingerprint is the released one, also where its name is not UTF-8", async () => {
  const folder = tempFolder({ "b.zip": zip([["\ufffd.csv", "id\n1\n"]]) });
  const archive = await tar([["x.csv", "id\n1\n"]]);
  archive[0] = 0xe9;
  archive.write((parseInt(archive.toString("latin1", 148, 154), 8) + 0xe9 - 0x78).toString(8).padStart(6, "0"), 148);
  const { sources } = await open([folder.write("a.tar", archive), folder.path("b.zip")]);
  expect(await sources[0].fingerprint()).toBe(await sources[1].fingerprint());
});

test.each([
  ["zeros", Buffer.alloc(9000)],
  ["more zeros than a comment could be", Buffer.alloc(200_000)],
  ["a line end", Buffer.from("\r\n")],
])("a zip may be padded with %s", async (_, padding) => {
  for (const zip64 of [false, true])
    expect(await contents(Buffer.concat([zip(TWO, { zip64 }), padding]))).toEqual(["a.csv: 1", "sub/b.csv: 2"]);
});
