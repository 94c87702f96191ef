/** A column's type, as far as it decides which values fit. */
export type ColumnType =
  | { kind: "integer"; bits: 8 | 16 | 24 | 32 | 64; unsigned: boolean; boolean: boolean }
  | { kind: "decimal"; precision: number; scale: number; unsigned: boolean }
  | { kind: "float"; bits: 32 | 64; unsigned: boolean; digits?: { precision: number; scale: number } }
  | { kind: "bit"; bits: number }
  | { kind: "year" }
  | { kind: "date" }
  | { kind: "datetime" | "timestamp" | "time"; fraction: number }
  | { kind: "text"; maxChars?: number; maxBytes?: number; padded: boolean }
  | { kind: "json" }
  | { kind: "binary"; maxBytes: number; padded: boolean }
  | { kind: "enum" | "set"; members: readonly string[] }
  | { kind: "uuid" | "inet4" | "inet6" | "geometry" | "other" };

const INTEGER_BITS = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, integer: 32, bigint: 64 } as const;
const LARGE_OBJECT_BYTES: Record<string, number> = { tiny: 255, "": 65_535, medium: 16_777_215, long: 4_294_967_295 };
const GEOMETRY = /^(geometry|geom(etry)?collection|(multi)?(point|linestring|polygon))$/;
const MEMBER_ESCAPES: Record<string, string> = { "0": "\0", n: "\n", r: "\r" };

/** Reads a type as DDL or information_schema writes it, such as `int(10) unsigned`. */
export function parseColumnType(sql: string): ColumnType {
  const [, word = "", inside = "", rest = ""] = /^\s*(\w+)\s*(?:\((.*)\))?(.*)$/s.exec(sql) ?? [];
  const name = word.toLowerCase();
  const [first, second] = inside ? inside.split(",").map(Number) : [];
  const unsigned = /\b(unsigned|zerofill)\b/i.test(rest);
  if (Object.hasOwn(INTEGER_BITS, name)) {
    const bits = INTEGER_BITS[name as keyof typeof INTEGER_BITS];
    return { kind: "integer", bits, unsigned, boolean: bits === 8 && first === 1 };
  }
  const [, size, family] = /^(tiny|medium|long|)(text|blob)$/.exec(name) ?? [];
  if (size !== undefined) {
    return { kind: family === "text" ? "text" : "binary", maxBytes: LARGE_OBJECT_BYTES[size]!, padded: false };
  }
  const digits = first !== undefined && second !== undefined ? { precision: first, scale: second } : undefined;
  switch (name) {
    case "bool":
    case "boolean":
      return { kind: "integer", bits: 8, unsigned: false, boolean: true };
    case "decimal":
    case "numeric":
    case "dec":
      return { kind: "decimal", precision: first ?? 10, scale: second ?? 0, unsigned };
    case "float":
      return { kind: "float", bits: !digits && (first ?? 0) > 24 ? 64 : 32, unsigned, digits };
    case "double":
    case "real":
      return { kind: "float", bits: 64, unsigned, digits };
    case "bit":
      return { kind: "bit", bits: first ?? 1 };
    case "datetime":
    case "timestamp":
    case "time":
      return { kind: name, fraction: first ?? 0 };
    case "char":
    case "varchar":
      return { kind: "text", maxChars: first ?? 1, padded: name === "char" };
    case "binary":
    case "varbinary":
      return { kind: "binary", maxBytes: first ?? 1, padded: name === "binary" };
    case "enum":
    case "set":
      return { kind: name, members: parseMembers(inside) };
    case "year":
    case "date":
    case "json":
    case "uuid":
    case "inet4":
    case "inet6":
      return { kind: name };
    default:
      return { kind: GEOMETRY.test(name) ? "geometry" : "other" };
  }
}

function parseMembers(list: string): string[] {
  return Array.from(list.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs), ([, member = ""]) =>
    member.replace(/''|\\(.)/gs, (_, escaped?: string) => (escaped ? (MEMBER_ESCAPES[escaped] ?? escaped) : "'")),
  );
}
