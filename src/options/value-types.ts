import { InvalidValue, type JobValue, type ValueType } from "./declaration.js";

const MOST_PARTITIONS = 10_000_000;
/** A job file's `2024` or `true` is text too, though an editor takes it for a number or a boolean. */
const SCALAR_SCHEMA = { type: ["string", "number", "boolean", "null"] };
const LIST_SCHEMA = { anyOf: [SCALAR_SCHEMA, { type: "array", items: SCALAR_SCHEMA }] };

const isText = (value: unknown): value is string => typeof value === "string";
const isTextList = (value: unknown): value is string[] => Array.isArray(value) && value.every(isText);
const isCount = (value: unknown, least: number): boolean => Number.isSafeInteger(value) && (value as number) >= least;
const asTextList = (collection: JobValue): string[] | undefined => (isTextList(collection) ? collection : undefined);
const splitNames = (text: string): string[] => text.split(",").map((name) => name.trim());

function invalid(advice: string): never {
  throw new InvalidValue(advice);
}

export const toggle: ValueType<boolean> = {
  expected: "true or false",
  isSwitch: true,
  isCoerced: true,
  jsonSchema: { type: "boolean" },
  accepts: (value) => typeof value === "boolean",
  parse: (text) => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : invalid("It must be true or false.")),
};

export const text: ValueType<string> = {
  expected: "text",
  isCoerced: true,
  jsonSchema: SCALAR_SCHEMA,
  accepts: isText,
  parse: (written) => written,
};

export function oneOf<const Choice extends string>(...choices: Choice[]): ValueType<Choice> {
  return {
    expected: choices.map((choice) => `'${choice}'`).join(", "),
    choices,
    jsonSchema: { enum: choices },
    accepts: (value) => choices.includes(value as Choice),
    parse: (written) =>
      choices.find((choice) => choice === written) ?? invalid(`Allowed choices are ${choices.join(", ")}.`),
  };
}

export function wholeNumber(least: number): ValueType<number> {
  return {
    expected: `a whole number of at least ${least}`,
    jsonSchema: { type: "integer", minimum: least },
    accepts: (value) => isCount(value, least),
    parse: (written) => (/^\d+$/.test(written) ? Number(written) : invalid("It must be a whole number.")),
  };
}

/** A count that a program may also give as `Infinity`. */
export const limit: ValueType<number> = {
  ...wholeNumber(0),
  accepts: (value) => value === Infinity || isCount(value, 0),
};

export function positiveNumber(most = Infinity): ValueType<number> {
  const isBounded = most < Infinity;
  return {
    expected: `a number above 0${isBounded ? ` and at most ${most}` : ""}`,
    jsonSchema: { type: "number", exclusiveMinimum: 0, ...(isBounded && { maximum: most }) },
    accepts: (value) => Number(value) > 0 && Number(value) <= most,
    parse: (written) => (/^(\d+\.?\d*|\.\d+)$/.test(written) ? Number(written) : invalid("It must be a number.")),
  };
}

/** A repeatable flag whose arguments are taken whole. */
export const textList: ValueType<readonly string[]> = {
  expected: "a list of texts",
  isCoerced: true,
  jsonSchema: LIST_SCHEMA,
  accepts: isTextList,
  parse: (written, earlier = []) => [...earlier, written],
  parseCollection: asTextList,
};

/** `a,b`; a repeated flag adds to the list. */
export const nameList: ValueType<readonly string[]> = {
  ...textList,
  expected: "a list of names",
  parse: (written, earlier = []) => [...earlier, ...splitNames(written)],
};

/** `a,b`; a repeated flag adds another list. */
export const nameLists: ValueType<readonly (readonly string[])[]> = {
  expected: "a list of lists of names",
  jsonSchema: { anyOf: [SCALAR_SCHEMA, { type: "array", items: LIST_SCHEMA }] },
  accepts: (value) => Array.isArray(value) && value.every(isTextList),
  parse: (written, earlier = []) => [...earlier, splitNames(written)],
  parseCollection(collection) {
    const lists =
      Array.isArray(collection) && collection.map((item: JobValue) => (isText(item) ? splitNames(item) : item));
    return lists && lists.every(isTextList) ? lists : undefined;
  },
};

/** A repeatable `column=text`. */
export function textByColumn(
  example: string,
  { allowsEmpty = false } = {},
): ValueType<Readonly<Record<string, string>>> {
  const isMap = (value: unknown): value is Record<string, string> =>
    typeof value === "object" && !Array.isArray(value) && Object.values(value ?? {}).every(isText);
  return {
    expected: "a map from column names to texts",
    isCoerced: true,
    jsonSchema: { type: "object", additionalProperties: SCALAR_SCHEMA },
    accepts: isMap,
    parse(written, earlier) {
      const [, column, value = ""] = /^(.+?)=(.*)$/s.exec(written) ?? [];
      if (!column || !(value || allowsEmpty)) invalid(`Write it like '${example}'.`);
      return { ...earlier, [column.trim()]: value };
    },
    parseCollection: (collection) => (isMap(collection) ? collection : undefined),
  };
}

/** A program and its arguments: as words, or as one line. */
export const commandLine: ValueType<string | readonly string[]> = {
  expected: "a command, as one text or a list of words",
  isCoerced: true,
  jsonSchema: LIST_SCHEMA,
  accepts: (value) => isText(value) || isTextList(value),
  parse: (written) => written,
  parseCollection: asTextList,
};

export const numberRanges: ValueType<readonly number[]> = {
  expected: "whole numbers of at least 0",
  jsonSchema: LIST_SCHEMA,
  accepts: (value) =>
    Symbol.iterator in Object(value) && [...(value as Iterable<unknown>)].every((number) => isCount(number, 0)),
  parse: (written) =>
    written.split(",").flatMap((part) => {
      const [, first, last = first] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(part) ?? [];
      const length = Number(last) - Number(first) + 1;
      if (!(length > 0 && length <= MOST_PARTITIONS)) invalid("Write it like 0,2-3.");
      return Array.from({ length }, (_, offset) => Number(first) + offset);
    }),
  parseCollection: (collection) => asTextList(collection)?.flatMap((item) => numberRanges.parse(item)),
};

export const shard: ValueType<{ index: number; count: number }> = {
  expected: "an index of at least 0 and a count of at least 1",
  jsonSchema: { type: "string", pattern: "^\\d+/\\d+$" },
  accepts(value) {
    const { index, count } = value as Record<string, unknown>;
    return !value || (isCount(index, 0) && isCount(count, 1));
  },
  parse(written) {
    const [, index, count] = /^(\d+)\/(\d+)$/.exec(written) ?? invalid("Write it like 0/4.");
    return { index: Number(index), count: Number(count) };
  },
};
