import { usageError } from "../../base/errors.js";
import type { DecimalMark } from "../number.js";
import { BASE64_FORM, HEX_FORM } from "./bytes.js";
import { EPOCH_PLACES, EpochForm } from "./epoch.js";
import type { Form } from "./form.js";
import { MoneyForm } from "./money.js";
import { PercentForm } from "./percent.js";
import { PatternForm } from "./strptime.js";

export interface FormOptions {
  decimal?: DecimalMark;
  timezone?: string;
  yearsFrom?: number;
}

/** As POSIX has it. */
const YEARS_FROM = 1969;

/** A new form for what `--parse` says. Throws USAGE for an unknown one. */
export function namedForm(name: string, { decimal, timezone, yearsFrom }: FormOptions = {}): Form {
  if (name.includes("%")) return new PatternForm(name, yearsFrom ?? YEARS_FROM);
  if (Object.hasOwn(EPOCH_PLACES, name))
    return new EpochForm(EPOCH_PLACES[name as keyof typeof EPOCH_PLACES], timezone !== undefined);
  if (name === "money") return new MoneyForm();
  if (name === "percent") return new PercentForm(decimal);
  if (name === "hex") return HEX_FORM;
  if (name === "base64") return BASE64_FORM;
  throw usageError(
    `--parse has no form ${JSON.stringify(name)}`,
    `It takes a pattern such as %d/%m/%y, or one of ${Object.keys(EPOCH_PLACES).join(", ")}, money, percent, hex, base64.`,
  );
}
