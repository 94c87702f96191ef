import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { Transcoder } from "../../../src/read/text/transcoder.js";
import { inPieces, pass, read, readInput } from "../read-all.js";

const table = (words: string[]) => `id,name\r\n${words.map((word, id) => `${id},${word}\r\n`).join("")}`;
const names = ({ rows }: { rows: unknown[][] }) => rows.map((row) => row[1]);
const latin1 = (text: string) => Buffer.from(text, "latin1");

test.each(["utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be"])(
  "%s, with and without a mark",
  async (encoding) => {
    const words = ["Zürich", "🚀", "\ufffd", "東京"];
    for (const addBOM of [true, false]) {
      const bytes = iconv.encode(table(words), encoding, { addBOM });
      for (const result of [await read(bytes), await readInput({ stream: inPieces(bytes, 1) })]) {
        expect([result.columns, names(result), result.source.detected.encoding]).toEqual([
          ["id", "name"],
          words,
          encoding,
        ]);
        expect(Buffer.concat([result.source.rejectsPreamble(), ...result.records])).toEqual(bytes);
      }
    }
  },
);

test.each([
  ["windows-1252", "é"],
  ["windows-1252", "€5|25°C|m²|it’s|a×b"],
  ["windows-1252", "informações|São Paulo"],
  ["windows-1252", "JOSé|GARCíA"],
  ["windows-1252", "Þórður|Ísafjörður"],
  ["cp850", "Zürich|Köln"],
  ["macintosh", "Zürich|Köln|München"],
  ["windows-1250", "Łódź|Wrocław|Gdańsk"],
  ["iso-8859-2", "Białystok|Częstochowa|Świętokrzyskie|Dąbrowa"],
  ["windows-1254", "İstanbul|Diyarbakır|Eskişehir"],
  ["windows-1251", "Москва|Санкт-Петербург"],
  ["windows-1251", "Бапела"],
  ["koi8-r", "Москва|Санкт-Петербург"],
  ["shift_jis", "東京|山田太郎|コーヒー|ソ表"],
  ["gb18030", "北京|上海|张三"],
  ["big5", "台北|高雄|陳大文"],
  ["euc-kr", "서울|부산|김철수"],
])("%s is guessed from %s, and reported", async (encoding, text) => {
  const words = text.split("|");
  const bytes = iconv.encode(table(words), encoding);
  const result = await read(bytes);
  expect(names(result)).toEqual(words);
  expect(result.notices).toMatch(new RegExp(`${encoding}.*--encoding`));
  expect(names(await readInput({ stream: inPieces(bytes, 1) }))).toEqual(words);
});

test("a stated encoding is used without a word, unless a mark contradicts it", async () => {
  expect(await read(latin1("s\n\xa4\n"), { encoding: "ISO-8859-15" })).toMatchObject({ rows: [["€"]], notices: "" });
  expect(await read("\ufeffs\né\n", { encoding: "latin1" })).toMatchObject({
    rows: [["é"]],
    notices: expect.stringContaining("byte-order mark"),
  });
});

const FILLER = `1,${"x".repeat(1000)}\n`.repeat(3000);

test("the first accent may come after megabytes, and every pass reads it alike", async () => {
  const { source, rows } = await readInput({ stream: inPieces(latin1(`id,s\n${FILLER}2,é\n`), 65536) });
  expect([rows.at(-1), source.detected.encoding]).toEqual([["2", "é"], "windows-1252"]);
  expect((await pass(source)).rows.at(-1)).toEqual(["2", "é"]);
});

test.each([
  ["before", "id,s\n1,a\xff\n2,K\xc3\xb6ln\n", 2],
  ["after", "id,s\n2,K\xc3\xb6ln\n1,a\xff\n", 3],
  ["outnumbering", "id,s\n2,K\xc3\xb6ln\n1,\xe9t\xe9 \xe0\n", 3],
])("stray bytes %s UTF-8 fault their row", async (_, text, line) => {
  expect(await read(latin1(text))).toMatchObject({
    rows: [["2", "Köln"]],
    faults: [{ line, column: 1, hint: expect.stringContaining("--encoding") }],
  });
});

test("UTF-8 far below a code page's byte is an error, not garbled text", async () => {
  await expect(read(latin1(`id,s\n1,\xe9\n${FILLER}2,K\xc3\xb6ln\n`))).rejects.toMatchObject({ code: "ENCODING" });
});

test.each([
  ["windows-1252", latin1("1,a\x81b\n")],
  ["shift_jis", latin1("1,\x93\x8c\x85\n")],
  ["utf-16le", Buffer.from("1,\ud800x\n", "utf16le")],
  ["utf-32le", Buffer.concat([iconv.encode("1,", "utf-32le"), Buffer.of(0, 0, 0x20, 0, 10, 0, 0, 0)])],
])("what %s cannot decode faults its row, which is kept as written", async (encoding, bad) => {
  const result = await read(Buffer.concat([iconv.encode("id,s\n", encoding), bad, iconv.encode("2,b\n", encoding)]), {
    encoding,
  });
  expect(result).toMatchObject({ rows: [["2", "b"]], faults: [{ line: 2 }] });
  expect(result.records[0]).toEqual(bad);
});

test("UTF-16 cut inside a character faults its last row", async () => {
  expect((await read(Buffer.from("\ufeffid,s\n1,ab", "utf16le").subarray(0, -1))).faults).toMatchObject([{ line: 2 }]);
});

test("a header that cannot be decoded is an error", async () => {
  await expect(read(latin1("caf\xe9\n1\n"), { encoding: "utf8" })).rejects.toMatchObject({ code: "ENCODING" });
});

test.each(["windows-1252", "utf-16be", "utf-32le", "euc-kr"])("any bytes come back from %s", async (encoding) => {
  const transcoder = await Transcoder.for(encoding);
  const property = fc.property(fc.uint8Array({ maxLength: 200, size: "max" }), (array) => {
    expect(transcoder.fromUtf8(transcoder.toUtf8(Buffer.from(array)))).toEqual(Buffer.from(array));
  });
  fc.assert(property, { seed: 4, numRuns: 60 });
});
