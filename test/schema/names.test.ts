import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { conventionalName, conventionalNames, matchNames } from "../../src/schema/names.js";
import { RESERVED_WORDS } from "../../src/schema/reserved-words.js";

const RUNS = { seed: 13, numRuns: 1000 };
const clashing = fc.array(fc.oneof(fc.stringMatching(/^[aAá_ 2]{0,3}$/), fc.constant("x".repeat(70))), {
  maxLength: 8,
});

describe("names", () => {
  it.each([
    ["Unit Price", "Unit_Price"],
    ["Côte", "Cote"],
    ["Straße", "Strasse"],
    ["1960", "p_1960"],
    ["_id", "p_id"],
    ["order", "order_rw"],
    ["date", "date"],
    ["名前", "column_1"],
  ])("turns %s into %s", (text, name) => expect(conventionalName(text)).toBe(name));

  it("gives any text a valid name, which then stays as it is", () => {
    fc.assert(
      fc.property(
        fc.oneof(fc.string({ unit: "binary", maxLength: 80 }), fc.constantFrom(...RESERVED_WORDS)),
        (text) => {
          const name = conventionalName(text);
          expect(name).toMatch(/^[a-z]\w{0,63}$/i);
          expect([RESERVED_WORDS.has(name.toUpperCase()), conventionalName(name)]).toEqual([false, name]);
        },
      ),
      RUNS,
    );
  });

  it("tells clashing columns apart, and finds each again in the table that they made", () => {
    fc.assert(
      fc.property(clashing, (texts) => {
        const names = conventionalNames(texts);
        expect(new Set(names.map((name) => name.toLowerCase())).size).toBe(texts.length);
        expect(conventionalNames(names)).toEqual(names);
        expect(matchNames(texts, names)).toEqual([...texts.keys()]);
      }),
      RUNS,
    );
  });

  it("matches exactly, then ignoring case, then by the converted name", () => {
    expect(
      matchNames(["sku", "ORDER", "Unit Price", "key", "nope"], ["Unit_Price", "SKU", "order_rw", "key", "sku"]),
    ).toEqual([4, 2, 0, 3, undefined]);
  });
});
