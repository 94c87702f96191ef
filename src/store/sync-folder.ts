import { open } from "node:fs/promises";

/** Makes a new name in a folder durable. Not every system can sync a folder. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}
