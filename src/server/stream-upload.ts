import { Readable } from "node:stream";
import type { ResultSetHeader } from "mysql2/promise";
import { CsExportError, messageOf } from "../base/errors.js";
import { openSocket, tlsOptions } from "./connect.js";
import { serverError } from "./server-error.js";
import { type Outcome, SESSION_SETUP } from "./session.js";
import type { Settings } from "./settings.js";

/** Well under the smallest max_allowed_packet that a load works with; each piece is one packet. */
const PIECE_BYTES = 256 << 10;

/**
 * Runs one LOAD DATA LOCAL of any size in autocommit, on a connection of its own. The main driver cannot:
 * it joins the stream into one packet. If `chunks` throws, the server keeps what it got, so the table must be disposable.
 */
export async function streamUpload(
  settings: Settings,
  sql: string,
  chunks: AsyncIterable<Buffer>,
  packetBytes: number,
): Promise<Outcome> {
  const { createConnection } = await import("mysql2/promise");
  let failure: { error: unknown } | undefined;
  const pieceBytes = Math.min(PIECE_BYTES, packetBytes >> 1);
  async function* pieces(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length; at += pieceBytes) yield Buffer.from(chunk.subarray(at, at + pieceBytes));
      }
    } catch (error) {
      // A normal end lets the server's cpimport finish and release its lock before we go on.
      failure = { error };
    }
  }
  const { host, user, password, compress } = settings;
  const connection = await createConnection({
    host,
    user,
    password,
    compress,
    stream: () => openSocket(settings),
    ssl: await tlsOptions(settings),
    infileStreamFactory: () => Readable.from(pieces(), { objectMode: false }),
  }).catch((error) => {
    throw new CsExportError("METHOD_UNAVAILABLE", `cannot open a streaming connection: ${messageOf(error)}`);
  });
  connection.on("error", () => {});
  try {
    for (const setup of SESSION_SETUP) await connection.query(setup);
    const [{ affectedRows, warningStatus }] = await connection.query<ResultSetHeader>(sql);
    if (failure) throw failure.error;
    return { affectedRows, warnings: warningStatus };
  } catch (error) {
    throw failure ? failure.error : serverError(error);
  } finally {
    connection.destroy();
  }
}
