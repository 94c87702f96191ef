import { UTF_8 } from "./encoding-names.js";

/** UTF-32LE comes before UTF-16LE, whose mark it starts with. */
const MARKS = [
  ["efbbbf", UTF_8],
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

export function byteOrderMarkOf(head: Buffer): { encoding: string; mark: Buffer } | undefined {
  const start = head.toString("hex", 0, 4);
  const found = MARKS.find(([hex]) => start.startsWith(hex));
  return found && { encoding: found[1], mark: Buffer.from(found[0], "hex") };
}

/** UTF-16 or UTF-32 without a mark, known by the zero bytes that pad its ASCII characters. */
export function wideEncodingOf(head: Buffer): string | undefined {
  if (!head.includes(0)) return undefined;
  const forms = [
    { encoding: "utf-32le", units: unitsOf(head, 4, "LE") },
    { encoding: "utf-32be", units: unitsOf(head, 4, "BE") },
    { encoding: "utf-16le", units: unitsOf(head, 2, "LE") },
    { encoding: "utf-16be", units: unitsOf(head, 2, "BE") },
  ];
  const isLineEnd = (unit: number): boolean => unit === 10 || unit === 13;
  const lineEndBytes = head.filter(isLineEnd).length;
  return forms.find(({ units }) => {
    if (units.some((unit) => unit === 0 || unit > 0x10ffff) || units.every(isLineEnd)) return false;
    const ascii = units.filter((unit) => unit < 0x7f && (unit >= 0x20 || unit === 9 || isLineEnd(unit))).length;
    // Chinese or Russian text has little ASCII, but its line ends are still whole units.
    const hasWideLines = ascii >= 4 && ascii > units.length / 20 && units.filter(isLineEnd).length > lineEndBytes / 2;
    return ascii > units.length / 2 || hasWideLines;
  })?.encoding;
}

function unitsOf(bytes: Buffer, size: number, order: "LE" | "BE"): number[] {
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, index) =>
    bytes[`readUInt${order}`](index * size, size),
  );
}
