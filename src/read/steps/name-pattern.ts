import { usageError } from "../../base/errors.js";

/** A `--from-name` pattern. */
export interface NamePattern {
  readonly columns: readonly string[];
  /** The columns' values, where the end of the path matches. */
  match(path: string): string[] | undefined;
}

export function parseNamePattern(pattern: string): NamePattern {
  const parts = pattern.split(/\{([^{}]*)\}/);
  const columns = parts.filter((_, index) => index % 2 === 1).map((name) => name.trim());
  const literals = parts.filter((_, index) => index % 2 === 0);
  const refuse = (reason: string): Error =>
    usageError(`--from-name ${reason}`, "Write it like 'sales_{shop}_{day}.csv'.");
  if (columns.length === 0 || columns.includes("") || /[{}]/.test(literals.join("")))
    throw refuse("needs column names in braces");
  if (new Set(columns.map((name) => name.toLowerCase())).size < columns.length) throw refuse("names a column twice");
  if (literals.slice(1, -1).includes("")) throw refuse("needs some text between two columns");
  const escaped = literals.map((text) => text.replace(/[\\^$.+?()[\]|]/g, "\\$&").replaceAll("*", "[^/]*"));
  const [longestFirst, shortestFirst] = ["([^/]+)", "([^/]+?)"].map(
    (value) => new RegExp(`${pattern.startsWith("/") ? "" : "(?:^|/)"}${escaped.join(value)}$`),
  );
  return {
    columns,
    match: (path) => bestSplit(longestFirst!.exec(path)?.slice(1), shortestFirst!.exec(path)?.slice(1)),
  };
}

/** `new_york_2024` fits `{shop}_{year}` in two ways. The better one keeps letters and digits apart; a tie is no match. */
function bestSplit(one: string[] = [], other: string[] = []): string[] | undefined {
  if (one.length > 0 && one.every((value, index) => value === other[index])) return one;
  const mixed = (values: string[]): number => values.filter((value) => /\d/.test(value) && /\p{L}/u.test(value)).length;
  return mixed(one) < mixed(other) ? one : mixed(other) < mixed(one) ? other : undefined;
}

/** `folderValues`, and the values that `--from-name` takes from the first of `paths` that it matches. */
export function withNameValues<Value extends { name: string; value: string | null }>(
  folderValues: readonly Value[],
  paths: readonly string[],
  { fromName }: { fromName?: string },
): readonly (Value | { name: string; value: string })[] {
  if (!fromName) return folderValues;
  const pattern = parseNamePattern(fromName);
  const values = paths.map((path) => pattern.match(path)).find((match) => match) ?? [];
  const named = values.map((value, index) => ({ name: pattern.columns[index]!, value }));
  return [...folderValues.filter(({ name }) => !named.some((other) => other.name === name)), ...named];
}
