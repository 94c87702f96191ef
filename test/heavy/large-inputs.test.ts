import { parquetWriteBuffer } from "hyparquet-writer";
import { expect, it } from "vitest";
import { zip } from "../../scripts/lib/zip.js";
import { openJson } from "../../src/read/json/open-json.js";
import { MAX_RECORD_BYTES } from "../../src/read/limits.js";
import { openSources } from "../../src/read/open-sources.js";
import { textInput } from "../read/json/read.js";
import { read } from "../read/read-all.js";
import { tempFile } from "../support/files.js";

it("very many Parquet row groups are read in slices, each row once and in order", async () => {
  const ids = Array.from({ length: 5200 }, (_, n) => n);
  const columnData = [..."abcdefghij"].map((name, shift) => ({
    name,
    data: ids.map((id) => id + shift),
    type: "INT32" as const,
  }));
  const { rows } = await read(
    Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: 1, codec: "UNCOMPRESSED", statistics: false })),
  );
  expect(rows.map((row) => `${row[0]} ${row[9]}`)).toEqual(ids.map((id) => `${id} ${id + 9}`));
});

it("refuses a JSON record over the limit, but streams the records inside it", async () => {
  const count = 1 + MAX_RECORD_BYTES / 2 ** 16;
  const text = textInput(`{"id":1,"list":[${Array(count).fill(`{"a":"${"x".repeat(2 ** 16)}"}`).join()}]}`); // prettier-ignore
  await expect(openJson(text, {}, {})).rejects.toMatchObject({ hint: expect.stringContaining("--json-path list") });
  await expect(openJson(text, { jsonPath: "." }, {})).rejects.toMatchObject({
    code: "INPUT_LIMIT",
    message: expect.stringMatching(/line 1: .*MiB/),
  });
  let rows = 0;
  for await (const frame of (await openJson(text, { jsonPath: "list" }, {})).frames()) rows += frame.rows;
  expect(rows).toBe(count);
});

it("too many members across levels of archives are refused before any file is read", async () => {
  const times = (count: number, content: string | Buffer) =>
    zip(Array.from({ length: count }, (_, n) => [`${n}`, content]));
  const guesses: unknown[] = [];
  const path = tempFile("a.zip", times(5, times(5, times(4000, "id\n1\n"))));
  const opening = openSources([path], {}, { onGuess: (guess) => guesses.push(guess) });
  await expect(opening).rejects.toMatchObject({ code: "INPUT_LIMIT", place: { file: path } });
  expect(guesses).toEqual([]);
});
