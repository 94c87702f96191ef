import { createRequire } from "node:module";

/** A package's CommonJS build, when it is first needed. That is one file, and loads much faster than its ES modules. */
export function requirePackage<Exports>(name: string): Exports {
  return createRequire(import.meta.url)(name) as Exports;
}
