import { isDeepStrictEqual } from "node:util";
import { stringify } from "yaml";
import { fromFile, type InputOptions } from "../api/data-frame.js";
import { type InspectOptions, inspectTables } from "../api/inspect.js";
import type { Guess } from "../base/notices.js";
import { warn } from "../base/warnings.js";
import { withoutUndefined } from "../base/without-undefined.js";
import { quoteName } from "../schema/sql-text.js";
import { withoutSecrets } from "../store/location.js";
import { JOB_FORMAT, jobOptions } from "./keys.js";
import { escapeVariables } from "./variables.js";

type Values = Record<string, unknown>;

const HEADING = "# A cs-export job. Paths are relative to this file. `cs-export run --dry-run FILE` checks it.\n";

export async function generateJob(files: readonly string[], options: InputOptions & InspectOptions): Promise<string> {
  const frame = fromFile(files, options);
  const inspections = await inspectTables(frame, { ...options, head: 0 }).finally(() => frame.close());
  const { agreed, disputed } = detectedOptions(inspections.flatMap(({ guesses }) => guesses));
  const keys = [...jobOptions().values()];
  for (const { flag } of keys.filter(({ name }) => disputed.has(name))) {
    warn(options, "OPTION_IGNORED", `the files differ in --${flag}, so the job leaves it to be detected`, {
      hint: "To state it, give each kind of file a load of its own.",
    });
  }
  const table = options.tablePerFile ? undefined : (options.table ?? asTableOption(inspections[0]!.sourceName));
  const values: Values = { ...agreed, ...withoutUndefined(options), table, strict: true };
  const stated = keys.flatMap(({ name, flag }) =>
    values[name] === undefined ? [] : [[flag, written(name, values[name])]],
  );
  const paths = files.map((path, index) =>
    withoutSecrets(path) !== path ? `\${URL_${index + 1}}` : escapeVariables(path),
  );
  const load = { ...(paths.length > 0 && { files: paths }), ...(Object.fromEntries(stated) as Values) };
  return HEADING + stringify({ version: Number(JOB_FORMAT), loads: [load] }, { lineWidth: 0, blockQuote: false });
}

/** A dot would be taken for the end of a database's name. */
function asTableOption(name: string): string {
  return /[.`]/.test(name) ? quoteName(name) : name;
}

/** Maps and lists add up. Any other option must be the same wherever it was detected. */
function detectedOptions(guesses: readonly Guess[]): { agreed: Values; disputed: Set<string> } {
  const agreed: Values = {};
  const disputed = new Set<string>();
  for (const [name, value] of guesses.flatMap(({ options }) => Object.entries(options ?? {}))) {
    const earlier = agreed[name];
    const joined = earlier === undefined ? value : join(earlier, value);
    if (joined === undefined) disputed.add(name);
    else agreed[name] = joined;
  }
  for (const name of disputed) delete agreed[name];
  return { agreed, disputed };
}

function join(a: unknown, b: unknown): unknown {
  if (isDeepStrictEqual(a, b)) return a;
  if (Array.isArray(a) && Array.isArray(b)) return [...new Set<unknown>([...(a as unknown[]), ...(b as unknown[])])];
  if (!isMap(a) || !isMap(b)) return undefined;
  return Object.keys(a).every((key) => !(key in b) || a[key] === b[key]) ? { ...a, ...b } : undefined;
}

/** A header's value may be a secret, so the job takes it from the environment. */
function written(name: string, value: unknown): unknown {
  if (name !== "httpHeaders") return escaped(value);
  return (value as string[]).map((header, index) => (header.startsWith("@") ? header : `\${HTTP_HEADER_${index + 1}}`));
}

function escaped(value: unknown): unknown {
  if (typeof value === "string") return escapeVariables(value);
  if (Array.isArray(value)) return value.map(escaped);
  return isMap(value) ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, escaped(item)])) : value;
}

function isMap(value: unknown): value is Values {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
