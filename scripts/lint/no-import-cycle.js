import { readFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import ts from "typescript";

const importsByFile = new Map();

const sourceOf = (from, specifier) => resolve(dirname(from), specifier.replace(/\.js$/, ".ts"));

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const specifiers = ts.preProcessFile(readFileSync(file, "utf8")).importedFiles.map(({ fileName }) => fileName);
    importsByFile.set(
      file,
      specifiers.filter((name) => name.startsWith(".")).map((name) => sourceOf(file, name)),
    );
  }
  return importsByFile.get(file);
}

function pathBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.size === seen.add(from).size) return undefined;
  for (const next of importsOf(from)) {
    const rest = pathBetween(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** An ESLint rule. The usual `import/no-cycle` ignores imports of types, which tie files together just as well. */
export const noImportCycle = {
  create(context) {
    const seen = new Set();
    const check = ({ source }) => {
      if (!source?.value?.startsWith(".")) return;
      const cycle = pathBetween(sourceOf(context.filename, source.value), context.filename, seen);
      if (cycle)
        context.report({ node: source, message: `Import cycle: ${cycle.map((file) => basename(file)).join(", ")}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
