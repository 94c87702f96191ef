import type { ColumnType } from "./column-type.js";

/** Where an engine holds less than a type's name promises. */
export interface ValueLimits {
  /** The two lowest signed and two highest unsigned values mark NULL and empty slots. */
  reservedIntegers: boolean;
  earliestYear: number;
  zeroDates: boolean;
  lastTimestamp: string;
  nullTimestamps: boolean;
  subnormals: boolean;
  emptyStrings: boolean;
  /** Whether DATETIME and TIME of precision 1 to 5 give back the fraction that they were given. */
  partialFractions: boolean;
  largestCellBytes: number;
  /** Text columns of at most this many bytes cut their values at a NUL. */
  cutsAtNulUpToBytes: number;
  /** Whether JSON is kept as text. A binary JSON type holds each number as a 64-bit integer or a double. */
  exactJsonNumbers: boolean;
}

export const NO_LIMITS: ValueLimits = {
  reservedIntegers: false,
  earliestYear: 1,
  zeroDates: true,
  lastTimestamp: "2038-01-19 03:14:07",
  nullTimestamps: true,
  subnormals: true,
  emptyStrings: true,
  partialFractions: true,
  largestCellBytes: Infinity,
  cutsAtNulUpToBytes: 0,
  exactJsonNumbers: true,
};

export type IntegerShape = Pick<Extract<ColumnType, { kind: "integer" }>, "bits" | "unsigned">;

export function integerRange({ bits, unsigned }: IntegerShape, limits: ValueLimits): [bigint, bigint] {
  const reserved = limits.reservedIntegers && bits !== 24 ? 2n : 0n;
  const span = 1n << BigInt(bits);
  return unsigned ? [0n, span - 1n - reserved] : [-span / 2n + reserved, span / 2n - 1n];
}
