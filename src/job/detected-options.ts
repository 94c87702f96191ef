import { isDeepStrictEqual } from "node:util";
import type { Guess } from "../base/notices.js";

export type Values = Record<string, unknown>;

export interface DetectedOptions {
  agreed: Values;
  /** The options that no one value states for all the files. */
  disputed: Set<string>;
}

/** These list columns, words or patterns, and a further entry does not change what the others mean. */
const CUMULATIVE = ["skipFiles", "keepText", "types", "rename"];
/** These are guessed for each column. */
const READINGS = ["decimal", "dateOrder"];
/** These would be forced on a file of another format or dialect, which detects none. */
const SYNTAX = ["dialect", "delimiter", "quote", "lineEnd", "jsonLayout"];

/** The options that state the guesses, which come in the order that they were made. */
export function detectedOptions(guesses: readonly Guess[], fileCount: number): DetectedOptions {
  const agreed: Values = {};
  const disputed = new Set<string>();
  for (const [name, values] of valuesByOption(withoutIdleAscii(guesses))) {
    const [first] = values;
    const isForced = SYNTAX.includes(name) && values.length < fileCount && !(name === "dialect" && first === "none");
    if (CUMULATIVE.includes(name)) agreed[name] = union(values);
    else if (!isForced && values.every((value) => isDeepStrictEqual(value, first))) agreed[name] = first;
    else disputed.add(name);
  }
  return { agreed, disputed };
}

/** What was stated replaces what was detected, but for the entries of a list or a map, which add to it. */
export function withStated(detected: Values, stated: Values): Values {
  const both = CUMULATIVE.filter((name) => name in detected && name in stated);
  return {
    ...detected,
    ...stated,
    ...Object.fromEntries(both.map((name) => [name, union([detected[name], stated[name]])])),
  };
}

/** A file that is all ASCII reads the same in the code page of its neighbours. */
function withoutIdleAscii(guesses: readonly Guess[]): readonly Guess[] {
  const hasCodePage = guesses.some(({ code, flag }) => code === "GUESSED_ENCODING" && !flag.includes("utf-"));
  return hasCodePage ? guesses.filter(({ evidence }) => evidence !== "it is all ASCII") : guesses;
}

/** A file's later guess has seen more of it, and replaces its earlier one. */
function valuesByOption(guesses: readonly Guess[]): Map<string, unknown[]> {
  const options = new Map<string, Map<unknown, unknown>>();
  for (const guess of guesses) {
    for (const [name, value] of Object.entries(guess.options ?? {})) {
      const isOfFile = guess.file !== undefined && !CUMULATIVE.includes(name) && !READINGS.includes(name);
      options.set(name, (options.get(name) ?? new Map<unknown, unknown>()).set(isOfFile ? guess.file : guess, value));
    }
  }
  return new Map(Array.from(options, ([name, values]) => [name, [...values.values()]]));
}

function union(values: readonly unknown[]): unknown {
  if (Array.isArray(values[0])) return [...new Set(values.flat())];
  return Object.fromEntries(values.flatMap((map) => Object.entries(map as Values)));
}
