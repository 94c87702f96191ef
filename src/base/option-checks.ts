import { usageError } from "./errors.js";

export function requireChoice(flag: string, value: string | undefined, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value)) return;
  throw usageError(`${flag} takes ${choices.map((choice) => `'${choice}'`).join(", ")}; not ${JSON.stringify(value)}`);
}

export function requireWholeNumber(flag: string, value: number | undefined, least: number): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw usageError(`${flag} takes a whole number of at least ${least}, not ${value}`);
}
