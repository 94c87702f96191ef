/** What a cell's number format says of its meaning. Formats that only change the look are `number`. */
export type NumberFormat =
  | { readonly kind: "number" | "date" | "datetime" | "time" | "duration" }
  /** `mask` is such as `00000` or `000-00-0000`. */
  | { readonly kind: "zeros"; readonly mask: string };

export const GENERAL: NumberFormat = { kind: "number" };

/** The formats that a workbook need not spell out (ECMA-376, 18.8.30), East Asian and Thai ones included. */
const BUILT_IN = {
  date: [14, 15, 16, 17, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 81],
  datetime: [22, 77],
  time: [18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80],
  duration: [46, 79],
};

export function builtInFormat(id: number): NumberFormat {
  const kind = (["date", "datetime", "time", "duration"] as const).find((each) => BUILT_IN[each].includes(id));
  return kind ? { kind } : GENERAL;
}

export function parseFormat(code: string): NumberFormat {
  const all: string[] = code.match(/"[^"]*"?|\[[^\]]*\]?|[\\_*].|General|AM\/PM|A\/P|E[+-]|./gis) ?? [];
  const tokens = all.includes(";") ? all.slice(0, all.indexOf(";")) : all;
  if (tokens.some((token) => /^\[(h+|m+|s+)\]$/i.test(token))) return { kind: "duration" };
  const letters = tokens.filter((token) => token.length === 1).join("");
  const hasTime = /[hs]/i.test(letters);
  // Beside hours or seconds, an m is minutes.
  const hasDate = /[yd]|mmm/i.test(letters) || (/m/i.test(letters) && !hasTime);
  // Some writers leave a unit unquoted, as in `0.0 days`.
  const hasDigits = /[0#?]/.test(letters.replace(/s[.,]0+/i, "")) && !/yy|dd/i.test(letters);
  if ((hasDate || hasTime) && !hasDigits) return { kind: hasDate ? (hasTime ? "datetime" : "date") : "time" };

  const mask = tokens
    .filter((token) => !token.startsWith("["))
    .map((token) => token.replace(/^(?:\\([- ])|"([- ])")$/, "$1$2"))
    .join("");
  return /^0[-0 ]*0$/.test(mask) ? { kind: "zeros", mask } : GENERAL;
}
