import type { OptionsOf } from "../options/declaration.js";
import type { VALUES } from "../options/values.js";

/** What cells mean. What is left out is inferred. */
export type ValueOptions = OptionsOf<typeof VALUES>;
