import fc from "fast-check";
import type { TestDatabase } from "../support/server.js";

export interface RandomTable {
  types: string[];
  /** SQL literals. */
  rows: string[][];
}

const quoted = (values: fc.Arbitrary<unknown>) => values.map((value) => `'${value}'`);
const utf8 = (values: fc.Arbitrary<string>) => values.map((text) => `_utf8mb4 x'${Buffer.from(text).toString("hex")}'`);
const bytes = (minLength: number, maxLength: number) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => `x'${Buffer.from(array).toString("hex")}'`);
const whole = (min: bigint, max: bigint) => fc.bigInt({ min, max }).map(String);
const signed = (bits: bigint) => whole(-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n);
const unsigned = (bits: bigint) => whole(0n, (1n << bits) - 1n);
const rarely = (usual: fc.Arbitrary<string>, ...odd: string[]) =>
  fc.oneof({ arbitrary: usual, weight: 8 }, fc.constantFrom(...odd));
const finite = { noNaN: true, noDefaultInfinity: true };

function decimal(precision: number, scale: number) {
  const digits = whole(0n, 10n ** BigInt(precision) - 1n).map((text) => text.padStart(scale + 1, "0"));
  return fc
    .tuple(fc.constantFrom("", "-"), digits)
    .map(([sign, text]) => `'${sign}${text.slice(0, text.length - scale)}.${text.slice(text.length - scale)}'`);
}

function moment(from: string, to: string, length: number) {
  const dates = fc.date({ min: new Date(from), max: new Date(to), noInvalidDate: true });
  return fc
    .tuple(dates, fc.integer({ min: 100, max: 999 }))
    .map(([date, micro]) => `${date.toISOString().replace("T", " ").slice(0, -1)}${micro}`.slice(0, length));
}

const anyMoment = (length: number) => moment("0001-01-01T00:00Z", "9999-12-31T23:59:59Z", length);
const clock = (length: number) => anyMoment(length).map((text) => text.slice(11));
const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(..."\"',;|\t\r\n \\N\0\ufeff=a1é🚀"), maxLength: 6 }),
  fc.constantFrom("", " ", "\\N", "NULL", "NaN", "c0", "007", "0x41", "true", "2020-01-01", '{"a":1}'),
  fc.string({ unit: "binary" }),
);

const VALUES: Record<string, fc.Arbitrary<string>> = {
  BOOLEAN: rarely(unsigned(1n), "5", "-1"),
  TINYINT: signed(8n),
  "SMALLINT UNSIGNED": unsigned(16n),
  MEDIUMINT: signed(24n),
  INT: signed(32n),
  "INT(8) ZEROFILL": unsigned(32n),
  BIGINT: fc.oneof(signed(64n), signed(53n)),
  "BIGINT UNSIGNED": unsigned(64n),
  "DECIMAL(4,4)": decimal(4, 4),
  "DECIMAL(20,0)": decimal(20, 0),
  "DECIMAL(38,10)": decimal(38, 10),
  "DECIMAL(65,30)": fc.oneof(decimal(65, 30), decimal(38, 30)),
  "DECIMAL(8,2) ZEROFILL": decimal(6, 2).map((literal) => literal.replace("-", "")),
  FLOAT: fc.float(finite).map((value) => value.toExponential()),
  DOUBLE: fc.double(finite).map((value) => value.toExponential()),
  "FLOAT(7,2)": decimal(7, 2),
  "DOUBLE(10,2)": decimal(10, 2),
  "BIT(1)": unsigned(1n),
  "BIT(12)": unsigned(12n),
  "BIT(64)": unsigned(64n),
  YEAR: rarely(whole(1901n, 2155n), "0"),
  DATE: quoted(rarely(anyMoment(10), "0000-00-00")),
  DATETIME: quoted(rarely(anyMoment(19), "0000-00-00 00:00:00", "2020-01-01 00:00:00")),
  "DATETIME(6)": quoted(anyMoment(26)),
  "TIMESTAMP(3) NULL": quoted(rarely(moment("1970-01-01T00:00:01Z", "2038-01-19T03:14:07Z", 23), "0000-00-00")),
  TIME: quoted(rarely(clock(19), "838:59:59", "-00:00:01", "24:00:00")),
  "TIME(6)": quoted(rarely(clock(26), "-838:59:59.999999", "-00:00:00.000001")),
  "CHAR(20)": utf8(text),
  "VARCHAR(20)": utf8(text),
  TEXT: utf8(text),
  "VARCHAR(9) CHARSET latin1": utf8(fc.constantFrom("€", "é", "a b")),
  "ENUM('', 'a,b', '1', 'NULL')": whole(1n, 4n),
  "SET('a', '2', 'é')": unsigned(3n),
  JSON: utf8(fc.jsonValue({ maxDepth: 2, stringUnit: "grapheme" }).map((value) => JSON.stringify(value))),
  "BINARY(3)": bytes(3, 3),
  BLOB: bytes(0, 300),
  UUID: quoted(fc.uuid({ version: 4 })),
  INET4: quoted(fc.ipV4()),
  INET6: bytes(16, 16),
  GEOMETRY: fc.constantFrom("POINT(1.5, -2)", "ST_GeomFromText('LINESTRING(0 0, 1 1)', 4326)"),
};

function tableOf(types: string[]): fc.Arbitrary<RandomTable> {
  const row = fc.tuple(...types.map((type) => fc.option(VALUES[type], { nil: "NULL", freq: 6 })));
  return fc.array(row, { minLength: 1, maxLength: 12, size: "max" }).map((rows) => ({ types, rows }));
}

/** Narrow tables, which are the hard ones to detect, and tables of every type. */
export const randomTable = fc
  .oneof(
    { arbitrary: fc.array(fc.constantFrom(...Object.keys(VALUES)), { minLength: 1, maxLength: 3 }), weight: 2 },
    fc.constant(Object.keys(VALUES)),
  )
  .chain(tableOf);

/** Fills the table `t`, whose columns are c0, c1… */
export async function createTable(db: TestDatabase, { types, rows }: RandomTable) {
  await db.sql(`CREATE OR REPLACE TABLE t (${types.map((type, index) => `c${index} ${type}`)}) CHARSET utf8mb4;
    INSERT t VALUES ${rows.map((row) => `(${row})`)}`);
}
