import { ByteWriter } from "../../frame/byte-writer.js";
import type { Form } from "./form.js";
import { namedForm } from "./named-form.js";

const LONGEST_TEXT = 64;
const MOST_CACHED = 200;
const EPOCHS = [
  [/^-?\d{9,10}(\.\d+)?$/, "epoch"],
  [/^-?\d{12,13}(\.\d+)?$/, "epoch-ms"],
  [/^-?\d{15,16}$/, "epoch-us"],
  [/^-?\d{18,19}$/, "epoch-ns"],
] as const;
const COMPACT_PATTERNS = [
  "%Y%m%d%H%M%S",
  "%Y%m%d%H%M",
  "%Y%m%dT%H%M%S",
  "%Y%m%dT%H%M%S%z",
  "%Y%m%d %H:%M:%S",
  "%Y%m%d",
  "%Y-%m",
];
const DAY_FIRST_COMPACT_PATTERNS = ["%d%m%Y", "%m%d%Y"];
const DATE = /^([a-z]{3,9},? )?(\d{1,4}|[a-z]{3,9})([-/. ]?)(\d\d?|[a-z]{3,9})([-/.]|,? |)(\d{4}|\d\d?)(?!\d)(.*)$/i;
const TIME = /^(\D{1,2})\d\d?([:.])\d\d(\2\d\d)?(?:([.,:])\d+)?( ?[ap]m)?(?:( ?)(?:z|utc|gmt|[+-][\d:]+))?$/i;

/** A load may refuse a million values of one shape. */
const forms = new Map<string, Form>();
let scratch: ByteWriter | undefined;

/** The forms that `--parse` would read this value by, where it is meant as a value of that kind. */
export function suggestForms(value: string, kind: "temporal" | "number"): string[] {
  const text = value.trim();
  if (text.length > LONGEST_TEXT || !/\d/.test(text)) return [];
  const reading = (names: string[]): string[] => names.filter((name) => reads(name, text));
  if (kind === "number") return /^[-+]?[\d.,' ]+$/.test(text) ? [] : reading(["percent", "money"]);
  const compact = reading(/^(19|20)/.test(text) ? COMPACT_PATTERNS : []);
  if (compact.length > 0) return compact;
  const epochs = EPOCHS.filter(([shape]) => shape.test(text)).map(([, name]) => name);
  return reading([...epochs, ...DAY_FIRST_COMPACT_PATTERNS, ...patternsFor(text)]);
}

/** Patterns with the text's own separators, for each order that its numbers might have. */
function patternsFor(text: string): string[] {
  const [, weekday, first = "", gap, second = "", secondGap, third = "", rest = ""] = DATE.exec(text) ?? [];
  const time = timePattern(rest);
  if (!first || time === undefined) return [];
  const year = third.length === 4 ? "%Y" : "%y";
  const orders = /\D/.test(first)
    ? [["%b", "%d", year]]
    : /\D/.test(second)
      ? [first.length === 4 ? ["%Y", "%b", "%d"] : ["%d", "%b", year]]
      : !gap || !secondGap
        ? []
        : first.length === 4
          ? [["%Y", "%m", "%d"]]
          : [["%d", "%m", year], ["%m", "%d", year], ["%y", "%m", "%d"]]; // prettier-ignore
  const prefix = weekday?.replace(/[a-z]+/i, "%a") ?? "";
  return orders.map(([a, b, c]) => `${prefix}${a}${gap}${b}${secondGap}${c}${time}`);
}

function timePattern(text: string): string | undefined {
  const [, lead, colon, seconds, point, halfDay, zoneGap] = TIME.exec(text) ?? [];
  if (lead === undefined || lead.includes("%") || (point && !seconds)) return text === "" ? "" : undefined;
  return [
    `${lead}${halfDay ? "%I" : "%H"}${colon}%M`,
    seconds && `${colon}%S`,
    point && `${point}%f`,
    halfDay?.replace(/\w+/, "%p"),
    zoneGap !== undefined ? `${zoneGap}%z` : "",
  ].join("");
}

function reads(name: string, text: string): boolean {
  if (forms.size >= MOST_CACHED) forms.clear();
  const form = forms.get(name) ?? namedForm(name);
  // The others remember their column's currency or separator.
  if (form.kind === "temporal") forms.set(name, form);
  const bytes = Buffer.from(text);
  (scratch ??= new ByteWriter()).length = 0;
  return form.read(bytes, 0, bytes.length, scratch) === undefined;
}
