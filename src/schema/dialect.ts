import { NO_LIMITS, type ValueLimits } from "../values/limits.js";

/** What DDL an engine accepts. */
export interface Dialect {
  /** For `ENGINE=`; undefined where tables take none. */
  engine: string | undefined;
  limits: ValueLimits;
  integerBits: readonly (8 | 16 | 24 | 32 | 64)[];
  decimalDigits: number;
  decimalScale: number;
  /** In characters of utf8mb4. */
  longestVarchar: number;
  /** What the columns that a row keeps inside its page may take together. */
  pageRowBytes: number;
  mostColumns: number;
  hasJson: boolean;
  hasVarbinary: boolean;
  /** The clauses that `--key` becomes. */
  keyClauses(quotedColumns: string): string[];
  /** Whether `keyClauses` make an index, which limits the length of text in the key. */
  indexesKey: boolean;
  hasRangePartitions: boolean;
  altersColumnTypes: boolean;
}

const SERVER_COLUMNS = 4096;

const INNODB: Dialect = {
  engine: "InnoDB",
  limits: NO_LIMITS,
  integerBits: [8, 16, 24, 32, 64],
  decimalDigits: 38,
  decimalScale: 38,
  longestVarchar: 4000,
  pageRowBytes: 8000,
  mostColumns: 1017,
  hasJson: true,
  hasVarbinary: true,
  keyClauses: (columns) => [`PRIMARY KEY (${columns})`],
  indexesKey: true,
  hasRangePartitions: true,
  altersColumnTypes: true,
};

const MYSQL: Dialect = { ...INNODB, decimalScale: 30 };

const SINGLESTORE: Dialect = {
  ...MYSQL,
  engine: undefined,
  limits: { ...NO_LIMITS, earliestYear: 1000, partialFractions: false },
  pageRowBytes: Infinity,
  mostColumns: SERVER_COLUMNS,
  keyClauses: (columns) => [`PRIMARY KEY (${columns})`, `SHARD KEY (${columns})`, `SORT KEY (${columns})`],
  hasRangePartitions: false,
  altersColumnTypes: false,
};

function columnStore(release: string): Dialect {
  const since = (version: string): boolean => isAtLeast(release, version);
  return {
    engine: "ColumnStore",
    limits: {
      ...NO_LIMITS,
      reservedIntegers: true,
      earliestYear: 1000,
      zeroDates: false,
      nullTimestamps: false,
      subnormals: false,
      emptyStrings: since("23.10"),
      partialFractions: false,
      largestCellBytes: 16_777_215,
      cutsAtNulUpToBytes: 19,
    },
    integerBits: [8, 16, 32, 64],
    decimalDigits: since("6.1") ? 38 : 18,
    decimalScale: since("6.1") ? 38 : 18,
    longestVarchar: 2000,
    pageRowBytes: Infinity,
    mostColumns: SERVER_COLUMNS,
    hasJson: false,
    hasVarbinary: false,
    keyClauses: () => [],
    indexesKey: false,
    hasRangePartitions: false,
    altersColumnTypes: false,
  };
}

export interface ServerRelease {
  product: "MariaDB" | "MySQL" | "SingleStore";
  version: string;
  /** Undefined where the server lacks ColumnStore. */
  columnStoreVersion?: string;
}

const CURRENT_RELEASE = { product: "MariaDB", version: "10.11", columnStoreVersion: "23.10" } as const;

/** `engine` is a storage engine, or `MySQL`, `SingleStore` or `MemSQL`. Without a server, current releases are assumed. */
export function dialectOf(engine: string, server: ServerRelease = CURRENT_RELEASE): Dialect {
  const name = engine.toLowerCase();
  if (server.product === "SingleStore" || name === "singlestore" || name === "memsql") return SINGLESTORE;
  if (name === "columnstore") return columnStore(server.columnStoreVersion ?? CURRENT_RELEASE.columnStoreVersion);
  if (name === "mysql") return MYSQL;
  const base = server.product === "MySQL" ? MYSQL : INNODB;
  const longTimestamps = server.product === "MariaDB" && isAtLeast(server.version, "11.5");
  const limits = longTimestamps ? { ...base.limits, lastTimestamp: "2106-02-07 06:28:15" } : base.limits;
  return name === "innodb"
    ? { ...base, limits }
    : { ...base, limits, engine, pageRowBytes: Infinity, mostColumns: SERVER_COLUMNS };
}

function isAtLeast(version: string, wanted: string): boolean {
  const [[major = 0, minor = 0], [wantedMajor = 0, wantedMinor = 0]] = [numbersIn(version), numbersIn(wanted)];
  return major > wantedMajor || (major === wantedMajor && minor >= wantedMinor);
}

function numbersIn(version: string): number[] {
  return version.split(".").map((part) => Number.parseInt(part, 10));
}
