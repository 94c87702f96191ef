import { InvalidValue } from "../options/declaration.js";

export type Environment = Readonly<Record<string, string | undefined>>;

/** `$${NAME}` is the text `${NAME}`. */
const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)\}/g;

export function hasVariables(text: string): boolean {
  return [...text.matchAll(REFERENCE)].some(([, escape]) => !escape);
}

/** Fills in each `${NAME}`. What is filled in is never searched again. */
export function fillVariables(text: string, environment: Environment, quote = (value: string) => value): string {
  return text.replace(REFERENCE, (whole, escape: string, name: string) =>
    escape ? whole.slice(1) : quote(valueOf(name, environment)),
  );
}

/** Text that `fillVariables` gives back unchanged. */
export function escapeVariables(text: string): string {
  return text.replace(/\$\{[A-Za-z_]\w*\}/g, (reference) => `$${reference}`);
}

/**
 * For a shell command. No value enters its text: each `${NAME}` stays a reference, quoted so that the shell takes the
 * variable as one word of text.
 */
export function quoteVariables(command: string, environment: Environment): string {
  let open = "";
  const tokens = new RegExp(`${REFERENCE.source}|\\\\(?=[^'])[^]|\\\\'|['"]`, "g");
  return command.replace(tokens, (token, escape: string | undefined, name: string | undefined) => {
    if (name !== undefined) {
      if (escape) return token.slice(1);
      valueOf(name, environment);
      return open === '"' ? token : `${open}"${token}"${open}`;
    }
    // Between single quotes a backslash is text, so a quote after it still closes them.
    const quote = open === "'" ? token.at(-1)! : token;
    if (quote === open) open = "";
    else if (open === "" && quote.length === 1) open = quote;
    return token;
  });
}

function valueOf(name: string, environment: Environment): string {
  const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
  if (value === undefined) throw new InvalidValue(`The environment variable ${name} is not set.`);
  return value;
}
