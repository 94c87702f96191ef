import { usageError } from "../base/errors.js";
import { requirePackage } from "../base/require-package.js";
import type { TaskOptions } from "../base/task.js";
import { warn } from "../base/warnings.js";
import { ALL_GROUPS } from "./catalogue.js";
import { flagOf, type Option, type OptionGroup } from "./declaration.js";

/** The library's options that are not data, or belong to one call alone. */
const UNDECLARED = ["signal", "onProgress", "onNotice", "onGuess", "now", "onLoad", "name", "schema", "overwrite"];

/** Throws USAGE for a value that its declaration rules out. */
export function requireValidOptions(groups: readonly OptionGroup[], options: object): void {
  for (const { name, option, value } of invalidValues(groups, options)) {
    if (!option.type.isCoerced)
      throw usageError(`--${flagOf(name, option)} takes ${option.type.expected}, not ${shown(value)}`);
  }
}

/**
 * Warns of what is likely a mistake, and no error, as programs may pass extra keys or one object to several calls.
 * Values are not shown: one may be a password.
 */
export function warnOfDoubtfulOptions(groups: readonly OptionGroup[], options: object, task: TaskOptions): void {
  for (const { name, option } of invalidValues(groups, options))
    warn(task, "OPTION_INVALID", `the option ${name} should be ${option.type.expected}`);
  const isKnown = (name: string): boolean =>
    UNDECLARED.includes(name) || ALL_GROUPS.some((group) => Object.hasOwn(group.options, name));
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || isKnown(name)) continue;
    const spellings = ALL_GROUPS.flatMap((group) =>
      Object.entries(group.options).map(([known, option]) => [known, flagOf(known, option)]),
    );
    const match = nearest(name, [...spellings.flat(), ...UNDECLARED]);
    const meant = spellings.find((pair) => pair.includes(match))?.[0] ?? match;
    warn(task, "OPTION_UNKNOWN", `the option ${name} is unknown, and has no effect; the nearest is ${meant}`);
  }
}

/** The candidate that takes the fewest edits to reach, ignoring case and dashes. */
export function nearest(word: string, candidates: readonly string[]): string {
  const { closest } = requirePackage<typeof import("fastest-levenshtein")>("fastest-levenshtein");
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");
  const plainCandidates = candidates.map(plain);
  return candidates[plainCandidates.indexOf(closest(plain(word), plainCandidates))]!;
}

function invalidValues(
  groups: readonly OptionGroup[],
  options: object,
): { name: string; option: Option; value: unknown }[] {
  return groups
    .flatMap((group) => Object.entries(group.options))
    .map(([name, option]) => ({ name, option, value: (options as Record<string, unknown>)[name] }))
    .filter(({ option, value }) => value !== undefined && value !== null && !option.type.accepts(value));
}

function shown(value: unknown): string {
  return typeof value === "number" || typeof value === "bigint" ? String(value) : JSON.stringify(value);
}
