import { BACKSLASH, DOT, isDigit, LOWER_E, MINUS, PLUS, QUOTE } from "./ascii.js";
import { DOUBLE_DIGITS, NumberScanner } from "./number.js";

const number = new NumberScanner();

/** The first number in JSON text that is neither a 64-bit integer nor held by a double, which binary JSON would round. */
export function findRoundedNumber(json: Buffer, start: number, end: number): string | undefined {
  for (let at = start; at < end; at++) {
    const byte = json[at]!;
    if (byte === QUOTE) {
      for (at++; at < end && json[at] !== QUOTE; at++) if (json[at] === BACKSLASH) at++;
    } else if (isDigit(byte) || byte === MINUS) {
      const first = at;
      let hasExponent = false;
      for (; at < end; at++) {
        const next = json[at]!;
        if ((next | 0x20) === LOWER_E) hasExponent = true;
        else if (!isDigit(next) && next !== DOT && next !== MINUS && next !== PLUS) break;
      }
      if ((hasExponent || at - first > DOUBLE_DIGITS) && isRounded(json, first, at))
        return json.toString("latin1", first, at);
    }
  }
  return undefined;
}

function isRounded(json: Buffer, start: number, end: number): boolean {
  if (!number.scan(json, start, end, DOT)) return false;
  if (!number.hasMark && !number.hasExponent && number.wholeDigits <= 20) {
    const integer = BigInt(number.plainText());
    if (integer >= -(2n ** 63n) && integer < 2n ** 64n) return false;
  }
  // The server prints a double's shortest digits, so longer ones that merely describe it do not come back.
  const shortest = Math.abs(number.value())
    .toExponential()
    .replace(/\.|e.*/g, "");
  return shortest !== (number.significand().digits || "0");
}
