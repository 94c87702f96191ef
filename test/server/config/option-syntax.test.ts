import fc from "fast-check";
import { expect, it } from "vitest";
import { capture, findProgram } from "../../../scripts/lib/programs.js";
import { parseOptionFile } from "../../../src/server/config/option-syntax.js";
import { tempFile } from "../../support/files.js";

const oracle = findProgram("my_print_defaults");

it.skipIf(!oracle)("reads values as MariaDB's own my_print_defaults does", () => {
  const unit = fc.constantFrom(..."\"\"''\\\\##;= \tabnstr[]!é");
  const values = fc.sample(fc.string({ unit, maxLength: 10 }), { seed: 1, numRuns: 5000 });
  const text = `[client]\n${values.map((value) => ` key = ${value}\n`).join("")}`;
  const printed = capture(oracle, [`--defaults-file=${tempFile("my.cnf", text)}`, "client"]);
  const expected = `\n${printed.slice(0, -1)}`.split("\n--key=").slice(1);
  const read = parseOptionFile(text, "my.cnf").map(({ value }) => value);
  expect(read.map((value, n) => [values[n], value])).toEqual(expected.map((value, n) => [values[n], value]));
});
