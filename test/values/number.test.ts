import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { NumberScanner } from "../../src/values/number.js";

const RUNS = { seed: 11, numRuns: 2000 };

/** The cell sits between digits, so that reading past its ends shows. */
function scan(text: string, mark = ".") {
  const bytes = Buffer.from(`7${text}7`);
  const number = new NumberScanner();
  return number.scan(bytes, 1, bytes.length - 1, mark.charCodeAt(0)) ? number : undefined;
}

function written(number: NumberScanner) {
  const out = Buffer.alloc(200);
  return out.toString("latin1", 0, number.writePlain(out, 0));
}

describe("the number scanner", () => {
  it("reads what Intl writes in any locale, digit for digit", () => {
    const locales = { "en-US": ".", "de-DE": ",", "fr-FR": ",", "de-CH": ".", "en-IN": ".", "sv-SE": "," };
    const decimals = fc.tuple(fc.bigInt(-(10n ** 25n), 10n ** 25n), fc.stringMatching(/^(\d{0,9}[1-9])?$/));
    fc.assert(
      fc.property(decimals, fc.constantFrom(...Object.entries(locales)), ([whole, fraction], [locale, mark]) => {
        const number = scan(whole.toLocaleString(locale) + (fraction && mark + fraction), mark)!;
        const exact = `${whole}${fraction && `.${fraction}`}`;
        expect([number.plainText(), written(number), number.value() + 0]).toEqual([exact, exact, Number(exact)]);
      }),
      RUNS,
    );
  });

  it("takes just the texts that are numbers, and gives their value", () => {
    fc.assert(
      fc.property(fc.stringMatching(/^[-+.eE019x]{0,7}$/), (text) => {
        const isNumber = /^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$/.test(text);
        expect(scan(text)?.value()).toBe(isNumber ? Number(text) : undefined);
      }),
      RUNS,
    );
  });

  it("knows that a double holds every way of printing one", () => {
    fc.assert(
      fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
        for (const text of [String(value), value.toPrecision(17), value.toExponential(18)]) {
          expect(scan(text)!.heldByFloat(64), text).toBe(true);
        }
      }),
      RUNS,
    );
  });

  it("knows that a float holds its shortest digits", () => {
    fc.assert(
      fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (value) => {
        const texts = Array.from({ length: 9 }, (_, digits) => value.toPrecision(digits + 1));
        expect(scan(texts.find((text) => Math.fround(Number(text)) === value)!)!.heldByFloat(32)).toBe(true);
      }),
      RUNS,
    );
  });

  it.each([
    ["9007199254740993", 64],
    ["0.12345678901234567890123", 64],
    ["1e400", 64],
    ["1e-400", 64],
    ["16777217", 32],
    ["0.123456789", 32],
    ["1234567.89", 32],
    ["1e39", 32],
  ] as const)("knows that %s is too much for %i bits", (text, bits) => {
    expect(scan(text)!.heldByFloat(bits)).toBe(false);
  });

  it.each([
    "1,23",
    "12,3456",
    "0,123",
    "1234,567",
    "1,234,56",
    "1, 234",
    "1,234 567",
    ",123",
    "1,234e5",
    "- 1",
    "1.2.3",
  ])("does not take %s for a number", (text) => expect(scan(text)).toBeUndefined());
});
