export async function sha256(chunks: AsyncIterable<Buffer> | Iterable<string>): Promise<string> {
  const hash = (await import("node:crypto")).createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

/** Tells apart the sheets of a workbook, and members with the same content. Ledgers keep it: never change it. */
export function partFingerprint(content: string, kind: "member" | "sheet", name: string): Promise<string> {
  return sha256([JSON.stringify([content, kind, name])]);
}
