// A checksum of rows in any order, which the generator and the server each work out by themselves.
import { crc32 } from "node:zlib";

export const NO_ROWS = { rows: 0, sum: 0n };

export function checksumOfRow(values) {
  return { rows: 1, sum: BigInt(crc32(values.filter((value) => value !== null).join("|"))) };
}

export function addChecksums(a, b) {
  return { rows: a.rows + b.rows, sum: a.sum + b.sum };
}

/** The casts make an inferred table, with its roomier types, print what the declared one does. */
export function checksumQuery(shape) {
  const values = shape.columns.map(({ name, type }) =>
    /^DECIMAL|^DATE/.test(type) ? `CAST(${name} AS ${type})` : name,
  );
  return `SELECT COUNT(*), COALESCE(SUM(CRC32(CONCAT_WS('|', ${values.join(", ")}))), 0) FROM t`;
}

export function assertChecksum(actual, expected) {
  if (actual.rows === expected.rows && actual.sum === expected.sum) return;
  throw new Error(
    `wrong rows: expected ${expected.rows} with checksum ${expected.sum}, found ${actual.rows} with ${actual.sum}`,
  );
}
