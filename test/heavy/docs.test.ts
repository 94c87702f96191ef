import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { commandReference, REFERENCE_PATH } from "../../scripts/lib/command-reference.js";
import { examplesIn, FIRST_PAGES, PAGES, runExamples } from "../support/doc-pages.js";

const pages = PAGES.filter((page) => !FIRST_PAGES.includes(page) && examplesIn(page).length > 0);

it("the command reference is what --help says; `npm run docs` renews it", () => {
  expect(readFileSync(REFERENCE_PATH, "utf8")).toBe(commandReference());
});

it.each(pages)("the examples of %s run, in order", (page) => runExamples(page));
