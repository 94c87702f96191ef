import { describe, expect, test } from "vitest";
import { MAX_COLUMNS } from "../../../src/read/limits.js";
import { fixture } from "../../support/files.js";
import { inPieces, pass, read, readInput } from "../read-all.js";

const CLEAN = "id,city,price\n1,Zürich,12.50\n2,Köln,0.75\n";
const TABLE = { columns: ["id", "city", "price"], rows: [["1", "Zürich", "12.50"], ["2", "Köln", "0.75"]], faults: [] }; // prettier-ignore

test("the orders fixture", async () => {
  const { rows, columns, faults, notices } = await readInput(fixture("orders.csv"));
  expect([rows.length, columns.length, faults, notices]).toEqual([20, 11, [], ""]);
  expect(rows[4]!.at(-1)).toBe('Leave at the "side" door');
});

test.each([
  ...[";", "\t", "|", "\x01"].map((delimiter) => [
    `delimiter ${JSON.stringify(delimiter)}`,
    CLEAN.replaceAll(",", delimiter),
    0,
  ]),
  ["CRLF", CLEAN.replaceAll("\n", "\r\n"), 0],
  ["CR", CLEAN.replaceAll("\n", "\r"), 0],
  ["CR CR LF", CLEAN.replaceAll("\n", "\r\r\n"), 3],
  ["mixed line ends and none at the end", CLEAN.replace("\n", "\r\n").trimEnd(), 0],
  ["a sep= line", `sep=:\r\n${CLEAN.replaceAll(",", ":")}`, 0],
  ["every field quoted", CLEAN.replace(/[^,\n]+/g, '"$&"'), 0],
  ["a space before each quote", CLEAN.replace(/[^,\n]+/g, '"$&"').replaceAll(",", ", "), 0],
  ["single quotes", CLEAN.replace(/[^,\n]+/g, "'$&'"), 0],
  ["spaces round names", CLEAN.replace("id,city,", " id , city ,"), 0],
  ["trailing delimiters", CLEAN.replaceAll("\n", ",,\n"), 0],
  ["trailing delimiters in rows only", CLEAN.replace(/\d$/gm, "$&,"), 0],
  ["a trailing delimiter in the header only", CLEAN.replace("price", "price,"), 0],
  ["blank rows of every kind", `\n,,\n${CLEAN.replace("\n2", "\n\n,,\n  \n,\n2")},,,,\n\x1a`, 8],
  ["a title", `Sales\n${CLEAN}`, 1],
  ["a padded title", `Sales report,,\n,,\n${CLEAN}`, 2],
  ["a title with a comma", `Sales, January 2024\n\n${CLEAN.replaceAll(",", ";")}`, 2],
  ["export details", `Exported:,2024-01-31\nBy:,accounts\nRows:,2\n\n${CLEAN}`, 4],
  ["comment lines", `# made nightly\n# units, where not given, are euros, net\n${CLEAN}`, 2],
  ["a Markdown fence", `\`\`\`csv\n${CLEAN}\`\`\`\n`, 2],
  ["a client's row count", `${CLEAN}(2 rows)\n`, 1],
  ["files joined end to end", CLEAN.replace("\n2", "\n\ufeffid,city,price\r\n2") + "id,city,price", 2],
] as [string, string, number][])("the same table from %s", async (_, text, skipped) => {
  expect(await read(text)).toMatchObject({ ...TABLE, skipped });
});

describe("delimiters", () => {
  test.each([
    ["a;b\n1,5;2,5\n", ";", [["1,5", "2,5"]]],
    ["1,5;2,5\n3,5;4,5\n", ";", [["1,5", "2,5"], ["3,5", "4,5"]]],
    ["1,a|b,3\n2,c|d,4\n", ",", [["1", "a|b", "3"], ["2", "c|d", "4"]]],
    ['"a;b",c\n"1;2",3\n', ",", [["1;2", "3"]]],
    ["id,the tags\n1,a;b;c;d;e;f\n2,g;h;i;j;k;l\n", ",", [["1", "a;b;c;d;e;f"], ["2", "g;h;i;j;k;l"]]],
    ["tags\na;b;c\nd;e;f\n", "", [["a;b;c"], ["d;e;f"]]],
    ["note\nfirst; long\nsecond\n", ",", [["first; long"], ["second"]]],
    ["name\nSmith, John\nDoe, Jane\n", "", [["Smith, John"], ["Doe, Jane"]]],
    ["price\n1,5\n2,75\n", "", [["1,5"], ["2,75"]]],
    ["id,s\n1,'a'\n2,'tis\n", ",", [["1", "'a'"], ["2", "'tis"]]],
    ["id,s\n1,'a,b'\n2,c\n", ",", [["1", "a,b"], ["2", "c"]]],
  ])("%j", async (text, delimiter, rows) => {
    expect(await read(text)).toMatchObject({ rows, faults: [], source: { detected: { delimiter } } });
  }); // prettier-ignore

  test.each([["\\t", "\t"], ["TAB", "\t"], ["\\x01", "\x01"], ["\\001", "\x01"], ["~|~", "~|~"], ["§", "§"]])(
    "--delimiter %s",
    async (delimiter, character) => expect(await read(CLEAN.replaceAll(",", character), { delimiter })).toMatchObject(TABLE),
  ); // prettier-ignore

  test("a space after each one is kept, with advice that works", async () => {
    const text = CLEAN.replaceAll(",", ", ");
    const { rows, notices } = await read(text);
    expect([rows[0]![1], notices]).toEqual([" Zürich", expect.stringContaining("--delimiter ', '")]);
    expect(await read(text, { delimiter: ", " })).toMatchObject(TABLE);
  });
});

describe("headers", () => {
  test.each([
    "name,city\nAda,London\n",
    "country,2019,2020\nDE,1.5,2\n",
    "2019,2020\n5,6\n",
    "country,2020\nDE,83\n",
    "place,1/22/20,1/23/20\nRome,0,4\n",
    "id,1,2,3\n7,40,50,60\n",
    ",0,1\n0,1.5,2.5\n",
    ",name\nx,Ada\n",
    "id\n",
  ])("%j has one", async (text) => {
    const { source, skipped } = await read(text);
    expect([source.detected.header, skipped]).toEqual([true, 0]);
  });

  test.each([
    "1,Ada\n2,Lin\n",
    "1,Ada\n",
    "2019,Ada\n2020,Lin\n",
    "2000,Ada\n5,Lin\n",
    "Ada,2000\nLin,3500\n",
    "Ada,NA,3\nLin,4,5\n",
    "Ada,2024-01-31\nLin,2024-02-01\n",
    "Ada,ada@example.com\nLin,lin@example.com\n",
    "1,,,\n2,Lin,x,y\n3,Kim,x,y\n",
    "Ada,,,\nLin,2,x,y\nKim,3,x,y\n",
  ])("%j has none, and loses no row", async (text) => {
    const { columns, rows, notices } = await read(text);
    expect([columns[0], rows.length]).toEqual(["column_1", text.split(/\n+/).length - 1]);
    expect(notices).toContain("--header");
  });

  test("a guess can be settled either way", async () => {
    const { source } = await read("Ada,,\nLin,x,y\nKim,z,w\n");
    expect((await pass(await source.headerGuess!.settle(false))).rows).toHaveLength(3);
    const guess = (await read("1,2\n3,4\n")).source.headerGuess!;
    expect(guess.firstRecord).toEqual(["1", "2"]);
    const settled = await guess.settle(true);
    expect(settled.headerGuess).toBeUndefined();
    expect(await pass(settled)).toMatchObject({ columns: ["1", "2"], rows: [["3", "4"]] });
  });

  test("names may be empty or repeated", async () => {
    expect((await read("a,,a,\n1,2,3,4\n")).columns).toEqual(["a", "", "a", ""]);
  });

  test("a single column of text may hold its own name", async () => {
    expect((await read("word\nsome\nword\n")).rows).toEqual([["some"], ["word"]]);
  });

  test("a short header is not taken for a title", async () => {
    const { columns, faults } = await read("a,b\nw,x,y,z\ns,t,u,v\n");
    expect([columns, faults.length]).toEqual([["a", "b"], 2]);
  });

  test.each(["Who,\nname,city\nAda,Rome\n", "Who,Size\nname,n\nAda,1\nLin,2\n"])(
    "a second header is pointed out in %j",
    async (text) => {
      expect((await read(text)).notices).toContain("--skip-rows 1");
      expect(await read(text, { skipRows: 1 })).toMatchObject({ columns: ["name", expect.any(String)], notices: "" });
    },
  );

  test("a fence is no header, even above two columns of text", async () => {
    expect((await read("```\nname,city\nAda,Rome\n```\n")).rows).toEqual([["Ada", "Rome"]]);
  });

  test("a row of units and a total are pointed out", async () => {
    const { rows, notices } = await read("item,weight\n,kg\na,1\nb,2\nTotal,3\n");
    expect(rows).toHaveLength(4);
    expect(notices).toMatch(/line 2: .*looks like units.*\n.*line 5: .*--skip-footer/);
  });
});

describe("field counts", () => {
  test("short and long rows are faults, on the line where they start", async () => {
    const { rows, faults } = await read('a,b\n1,"x\ny"\n2,z,z\n3\n4,w\n');
    expect(rows).toHaveLength(2);
    expect(faults).toMatchObject([
      { line: 4, reason: "has 3 fields, expected 2" },
      { line: 5, hint: expect.stringContaining("--pad-rows") },
    ]);
  });

  test("--pad-rows fills with NULL", async () => {
    expect((await read("a,b,c\n1\n2,3,4\n", { padRows: true })).rows).toEqual([
      ["1", null, null],
      ["2", "3", "4"],
    ]);
    expect((await read("1\n2,3\n", { padRows: true, delimiter: "," })).rows).toEqual([
      ["1", null],
      ["2", "3"],
    ]);
  });

  test("an unquoted delimiter is not taken for a trailing one", async () => {
    expect((await read("id,name,note\n1,Ada,\n2,Smith, John,\n")).faults).toMatchObject([{ line: 3 }]);
  });

  test("rows may lack a last column that is empty throughout", async () => {
    expect(await read("a,b,c\n1,2\n3,4,\n")).toMatchObject({
      rows: [
        ["1", "2", null],
        ["3", "4", null],
      ],
      faults: [],
    });
  });

  test("but not one that has a value far down", async () => {
    const text = `a,b,c\n1,2\n${"3,4,\n".repeat(500)}5,6,7\n`;
    expect((await read(text)).faults).toMatchObject([{ line: 2 }]);
    await expect(readInput({ stream: inPieces(text, 99) })).rejects.toThrow(/line 2: has 2 fields.*line 503/);
  });

  test("an unnamed last column stays if it has a value far down", async () => {
    expect((await read(`${"1,a,\n".repeat(500)}2,b,c\n`)).rows.at(-1)).toEqual(["2", "b", "c"]);
    expect((await read("1|a|\n".repeat(500))).columns).toHaveLength(2);
  });

  test("too many columns", async () => {
    const header = (count: number) => Array.from({ length: count }, (_, index) => `name${index}`).join();
    expect((await read(`${header(MAX_COLUMNS)}\n`)).columns).toHaveLength(MAX_COLUMNS);
    await expect(read(`${header(MAX_COLUMNS + 1)}\n`)).rejects.toMatchObject({ code: "INPUT_LIMIT" });
  });
});

describe("quotes", () => {
  test("one left open and closed by a later field is a fault where it opened", async () => {
    expect((await read('a,b\n1,"y\n2,"z"\n3,w\n')).faults).toMatchObject([
      { line: 2, reason: expect.stringContaining("quote") },
    ]);
  });

  test("backslash escapes name --escape, which reads them", async () => {
    const text = 'a,b\n1,"say \\"hi\\" now"\n';
    expect((await read(text, { dialect: "none" })).faults[0]!.hint).toContain("--escape");
    await expect(read('a,b\n1,"5\\""\n', { dialect: "none" })).rejects.toMatchObject({
      hint: expect.stringContaining("--escape"),
    });
    expect((await read(text, { escape: "\\" })).rows).toEqual([["1", 'say "hi" now']]);
  });
});

describe("--skip-rows and --skip-footer", () => {
  test("pass over lines at the top and records at the end", async () => {
    const text = `"Sales\n1;2;3;4\n${CLEAN}___\n"Source:\nthe office"\n\n\n`;
    expect(await read(text, { skipRows: 2, skipFooter: 2 })).toMatchObject({ ...TABLE, lines: [4, 5], skipped: 6 });
  });

  test("a footer may span many frames", async () => {
    const { rows, skipped } = await read(`n\n${Array.from({ length: 60_000 }, (_, n) => n).join("\n")}`, {
      skipFooter: 40_000,
    });
    expect([rows.length, rows.at(-1), skipped]).toEqual([20_000, ["19999"], 40_000]);
  });

  test("an open quote is not swallowed as a footer", async () => {
    await expect(read('a,b\n1,x\n2,"y\n3,z\nend\n', { skipFooter: 1 })).rejects.toThrow(/line 3/);
  });
});

test.each(["", "\ufeff", "\n \n,,\n"])("%j is empty", async (text) => {
  await expect(read(text)).rejects.toMatchObject({ code: "INPUT_EMPTY" });
});

test("rows are found below more blank lines than the sample takes", async () => {
  expect(await read(`id,s${"\n".repeat(50_001)}2,x\n`)).toMatchObject({ rows: [["2", "x"]], skipped: 50_000 });
});

test("records and the preamble are as they were written", async () => {
  const { source, records } = await read('\ufeffsep=;\r\nTitle\r\n\r\nid;s\r\n1; "a""b"\r\n2;x');
  expect(source.rejectsPreamble().toString()).toBe("\ufeffsep=;\r\nid;s\r\n");
  expect(records.map(String)).toEqual(['1; "a""b"\r\n', "2;x\r\n"]);
});
