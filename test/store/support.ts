import { afterEach, beforeEach, onTestFinished, vi } from "vitest";
import type { Notice } from "../../src/base/notices.js";
import { listInputs } from "../../src/read/list-inputs.js";
import type { ListOptions } from "../../src/read/list/listed-input.js";
import type { StoredBytes } from "../../src/store/stored-bytes.js";

/** The inputs stay open until the test ends. */
export async function list(inputs: string | string[], options: ListOptions = {}, task: object = {}) {
  const notices: Notice[] = [];
  const listed = await listInputs([inputs].flat(), { onNotice: (notice) => notices.push(notice), ...task }, options);
  onTestFinished(async () => {
    for (const { stored } of listed) await stored.close?.();
  });
  const names = listed.map(({ stored }) => stored.name);
  return { listed, names, stored: listed[0]?.stored, notices, warnings: () => notices.filter(({ code }) => code) };
}

export async function textOf(stored: StoredBytes): Promise<string> {
  let text = "";
  for await (const chunk of stored.chunks()) text += chunk.toString("latin1");
  return text;
}

/** Keeps the developer's proxies and AWS settings from the library calls of each test. */
export function withoutNetworkSettings() {
  beforeEach(() => {
    for (const name of Object.keys(process.env)) if (/_proxy$|^AWS_/i.test(name)) vi.stubEnv(name, undefined);
  });
  afterEach(() => void vi.unstubAllEnvs());
}
