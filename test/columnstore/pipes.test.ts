import { PassThrough } from "node:stream";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect, fromStream } from "../../src/index.js";
import { count, eventually, failure, lines, tablesOf } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { COLUMNSTORE_URL, LARGE, largeCsv, NEEDS } from "./support.js";

describe.skipIf(!COLUMNSTORE_URL)(`a pipe that never ends, on ColumnStore ${NEEDS}`, () => {
  const db = useDatabase(COLUMNSTORE_URL);

  it("commits large and small chunks exactly, and nothing of the one that fails", async () => {
    const [pipe, client] = [new PassThrough(), await connect(db.options)];
    const frame = fromStream(pipe);
    onTestFinished(async () => void (await Promise.all([frame.close(), client.close()])));
    const failed = failure(client.load(frame, { table: "t", chunkSeconds: 2 }));
    async function send(text: string, rows: number) {
      pipe.write(text);
      await eventually(async () => expect(await count(db)).toBe(rows), 200);
    }
    await send(largeCsv(), LARGE);
    await send(largeCsv().replace("id,s", '-1,""'), 2 * LARGE + 1);
    await send("-2,a\n", 2 * LARGE + 2);
    pipe.write("-3,b\nx,c\n");
    expect((await failed).code).toBe("BAD_ROW");
    expect(await lines(db, "SELECT id, s FROM t WHERE id < 0")).toEqual(["-1 ", "-2 a"]);
    expect(await tablesOf(db)).toEqual(["t"]);
  });
});
