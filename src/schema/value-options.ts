import type { DecimalMark } from "../values/number.js";
import type { DateOrder } from "../values/temporal.js";

/** What cells mean. What is left out is inferred. */
export interface ValueOptions {
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  /** Instants are converted to this zone: `UTC` (the default), `+02:00`, `Europe/Berlin`. */
  timezone?: string;
  allText?: boolean;
  /** SQL types by column name, for a table that is created. */
  types?: Readonly<Record<string, string>>;
  /** Infer from this many rows of each source, not from all. */
  sampleRows?: number;
}
