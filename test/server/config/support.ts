import { inspect } from "node:util";
import { expect } from "vitest";
import { CsExportError } from "../../../src/base/errors.js";
import type { Machine } from "../../../src/server/config/machine.js";
import { openConnection } from "../../../src/server/connect.js";
import { type ConnectionOptions, resolveSettings } from "../../../src/server/settings.js";

export const SECRET = "s3cr3t";

/** A machine with no settings but those given. */
export function machine(parts: Partial<Machine> = {}): Machine {
  return { env: {}, systemOptionFiles: [], userOptionFile: undefined, sockets: [], columnstoreConfigs: [], ...parts };
}

/** Connects, and returns the last value of the query's first row. */
export async function ask(options: ConnectionOptions, sql = "SELECT CURRENT_USER()", on = machine()) {
  const connection = await openConnection(await resolveSettings(options, on));
  try {
    return (await connection.query({ sql, rowsAsArray: true }))[0].at(-1);
  } finally {
    await connection.end();
  }
}

/** The error that the work ends in, having checked that no part of it shows the password. */
export async function failureOf(work: Promise<unknown>): Promise<CsExportError> {
  const error = await work.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(CsExportError);
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain(SECRET);
  return error;
}

export const advice = (code: string, message: RegExp, hint = /./) => ({
  code,
  message: expect.stringMatching(message),
  hint: expect.stringMatching(hint),
});
