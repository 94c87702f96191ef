import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, it } from "vitest";
import { escapeVariables, fillVariables, quoteVariables } from "../../src/job/variables.js";

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units) });

it("escaped text comes back unchanged", () => {
  const property = fc.property(textOf("$", "{", "}", "A", "${A}", " "), (text) => {
    expect(fillVariables(escapeVariables(text), {})).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

it("the shell takes a variable as text, whatever it holds and however it is quoted", () => {
  const parts = fc.constantFrom<[string, (value: string) => string]>(
    ["${V}", (value) => value],
    ['"a ${V}\'"', (value) => `a ${value}'`],
    ["'\"${V}\\'", (value) => `"${value}\\`],
    ["\\'", () => "'"],
    ['"\\""', () => '"'],
    ["'\\\\'", () => "\\\\"],
    ["'$${V}'", () => "${V}"],
  );
  const values = textOf(" ", "'", '"', "\\", "*", ";", "$(exit 1)", "`", "\n", "${V}", "x");
  const property = fc.property(fc.array(parts, { minLength: 1 }), values, (words, value) => {
    const command = quoteVariables(`printf '[%s]' ${words.map(([written]) => written).join("")}`, { V: value });
    const printed = execFileSync("/bin/sh", ["-c", command], { env: { V: value }, encoding: "utf8" });
    expect(printed).toBe(`[${words.map(([, meaning]) => meaning(value)).join("")}]`);
  });
  fc.assert(property, { seed: 2, numRuns: 150 });
});
