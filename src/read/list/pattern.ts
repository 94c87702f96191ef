import type Picomatch from "picomatch";
import { requirePackage } from "../../base/require-package.js";

/** A glob, split at its first wildcard. Paths are lists of names below `base`. */
export interface Pattern {
  /** Empty, or ending in a slash. */
  readonly base: string;
  matches(path: readonly string[], isFolder: boolean): boolean;
  /** Whether anything in this folder could match. */
  leadsInto(path: readonly string[]): boolean;
  /** What every name that could match at this depth starts with; undefined where any depth below could match. */
  prefixAt(depth: number): string | undefined;
}

/** With `s`, wildcards match the line breaks that a name may hold. */
const SYNTAX = { posix: true, nonegate: true, flags: "s" };

/** As in `Reports (2024)`: no alternatives, and no operator in front. Picomatch would drop them from the name. */
const PLAIN_PARENTHESES = /(?<![?*+@!\\])\(([^()|\\]*)\)/g;

const picomatch = (): typeof Picomatch => requirePackage<typeof Picomatch>("picomatch");

/** Undefined where there is no wildcard. */
export function parsePattern(glob: string): Pattern | undefined {
  const all = splitAtSlashes(glob.replace(/\/+$/, ""));
  const first = all.findIndex((segment) => /[*?[{(\\]/.test(segment) && isWild(segment));
  if (first < 0) return undefined;
  const segments = all
    .slice(first)
    .filter((segment) => segment !== "" && segment !== ".")
    .map((segment) => segment.replace(PLAIN_PARENTHESES, "\\($1\\)"));
  const matchesWhole = picomatch()(segments.join("/"), SYNTAX);
  const anyDepth = segments.findIndex((segment) => segment.includes("**") || segment.includes("/"));
  const fixed = (anyDepth < 0 ? segments : segments.slice(0, anyDepth)).map((segment) => picomatch()(segment, SYNTAX));
  const namesDot = segments.slice(fixed.length).some((segment) => /(^|[/{,(|])\./.test(segment));
  return {
    base: all.slice(0, first).join("/") + (first > 0 ? "/" : ""),
    // S3 allows `a//b`.
    matches: (path, isFolder) =>
      !(isFolder && segments.at(-1)!.includes("**")) && matchesWhole(path.filter(Boolean).join("/")),
    leadsInto(path) {
      const name = path.at(-1)!;
      if (path.length > fixed.length) return anyDepth >= 0 && (namesDot || !name.startsWith("."));
      return path.length < segments.length && fixed[path.length - 1]!(name);
    },
    prefixAt: (depth) => (depth < fixed.length ? /^[^*?[{(\\!+@|"]*/.exec(segments[depth]!)![0] : undefined),
  };
}

/** Tests a file's or folder's own name. `_*` leaves the partition `_id=7` alone, as in Spark. */
export function nameMatcher(globs: readonly string[]): (name: string) => boolean {
  const wanted = globs.filter(Boolean).map((glob) => (glob === "_*" ? "_*([^=])" : glob));
  return wanted.length > 0 ? picomatch()(wanted, { ...SYNTAX, dot: true }) : () => false;
}

function isWild(segment: string): boolean {
  return picomatch().scan(segment.replace(PLAIN_PARENTHESES, "$1")).isGlob;
}

/** Not at those inside braces, as in `{a,b/c}`. */
function splitAtSlashes(glob: string): string[] {
  return glob.split(/\/(?![^{]*\})/).flatMap((part) => (/\{.*,.*\}/s.test(part) ? part : part.split("/")));
}
