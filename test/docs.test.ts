import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../scripts/lib/environment.js";
import { FIRST_PAGES, PAGES, read, runExamples } from "./support/doc-pages.js";

it("every code of an error or a warning is explained", () => {
  const declarations = read("src/base/errors.ts") + read("src/base/notices.ts");
  const codes = Array.from(declarations.matchAll(/\| "([A-Z_]+)"/g), ([, code]) => code);
  expect(codes).toEqual(expect.arrayContaining(["USAGE", "OPTION_UNKNOWN", "GUESSED_HEADER"]));
  expect(codes.filter((code) => !read("docs/errors.md").includes(`\`${code}\``))).toEqual([]);
});

const anchorsOf = (page: string) =>
  Array.from(read(page).matchAll(/^#+ (.+)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

it.each(PAGES)("the links of %s lead somewhere", (page) => {
  const broken = [...read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

it.each(FIRST_PAGES)("the examples of %s run, in order", (page) => runExamples(page));
