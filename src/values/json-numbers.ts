import { BACKSLASH, DOT, isDigit, LOWER_E, MINUS, PLUS, QUOTE } from "./ascii.js";
import { DOUBLE_DIGITS, NumberScanner } from "./number.js";

const PARSED_DIGITS = 17;
const number = new NumberScanner();

/** The first number in JSON text that MySQL's binary JSON would not give back. */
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
    return integer < -(2n ** 63n) || integer >= 2n ** 64n;
  }
  // The server prints a double's shortest digits, so longer ones that merely describe it do not come back.
  const magnitude = Math.abs(number.value());
  if (magnitude.toExponential().replace(/\.|e.*/g, "") !== (number.significand().digits || "0")) return true;
  const digits = json
    .toString("latin1", start, end)
    .replace(/[-.]|e.*/gi, "")
    .replace(/^0+/, "");
  return magnitude !== 0 && !isParsedExactly(digits, number.exponent - number.writtenScale, magnitude);
}

/**
 * The server's parser turns the digits into a double and scales that by a power of ten, which often misses the nearest
 * double: it stores 6.8e24 as 6.799999999999999e24. This repeats it, with the last digit added in either of its ways.
 */
function isParsedExactly(digits: string, power: number, magnitude: number): boolean {
  if (/[1-9]/.test(digits.slice(PARSED_DIGITS)) || (digits.length > PARSED_DIGITS && power >= 0)) return false;
  return [PARSED_DIGITS, PARSED_DIGITS + 1].every((length) => {
    const kept = digits.slice(0, length);
    const scale = power + digits.length - kept.length;
    const factor = Number(`1e${Math.abs(scale)}`);
    const significands = [Number(kept), Number(kept.slice(0, -1)) * 10 + Number(kept.at(-1))];
    return significands.every((whole) => (scale < 0 ? whole / factor : whole * factor) === magnitude);
  });
}
