import { CsExportError, describePlace, type ErrorPlace, shorten } from "./errors.js";
import type { Guess, Notice, Warning, WarningCode } from "./notices.js";
import type { TaskOptions } from "./task.js";

interface WarningDetails extends ErrorPlace {
  /** What to do about it, as a sentence. */
  hint?: string;
  flag?: string;
}

export function warn(task: TaskOptions, code: WarningCode, reason: string, details: WarningDetails = {}): void {
  const { hint, flag, ...place } = details;
  if (place.value !== undefined) place.value = shorten(place.value);
  const where = describePlace(place);
  const message = `${where && `${where}: `}${reason}${hint ? `. ${hint}` : ""}`;
  task.onNotice?.({ level: "warning", code, message, ...place, ...(flag !== undefined && { flag }) });
}

/**
 * Every detector reports what it chose through here, unless an option stated it. With no alternative the choice is
 * taken silently. With one it gives a warning, or under `strict` an error; so call it before any row is committed.
 */
export function reportGuess(task: TaskOptions, guess: Guess): void {
  task.onGuess?.(guess);
  const { code, chosen, evidence, alternatives, flag, options: _, ...place } = guess;
  if (alternatives.length === 0) return;
  const hint = [
    `To confirm, use ${flag}.`,
    ...alternatives.map((other) => `For ${other.reading}, use ${other.flag}.`),
  ].join(" ");
  if (!task.strict) return warn(task, code, `${chosen}, as ${evidence}`, { ...place, hint, flag });
  throw new CsExportError("INPUT_AMBIGUOUS", `--strict allows no guess (${chosen}, as ${evidence})`, {
    ...place,
    hint,
  });
}

/** The warnings of one call. Each kind is passed on for the first file that has it, and counted for the others. */
export class WarningLog {
  readonly #kinds = new Map<string, { files: Set<string | undefined>; warnings: Map<string, Warning> }>();

  /** `options`, with its warnings passing through this log. */
  watch<Options extends TaskOptions>(options: Options): Options {
    const onNotice = (notice: Notice): void => {
      if (this.#admit(notice)) options.onNotice?.(notice);
    };
    return { ...options, onNotice };
  }

  get warnings(): Warning[] {
    return [...this.#kinds.values()].flatMap(({ files, warnings }) =>
      Array.from(warnings.values(), (warning) =>
        warning.file === undefined ? warning : { ...warning, files: files.size },
      ),
    );
  }

  #admit({ level: _, code, ...rest }: Notice): boolean {
    if (code === undefined) return true;
    const key = JSON.stringify([code, rest.flag, rest.file === undefined]);
    const kind = this.#kinds.get(key) ?? { files: new Set(), warnings: new Map<string, Warning>() };
    this.#kinds.set(key, kind);
    const [firstFile] = kind.files.add(rest.file);
    // A second pass over a file finds the same things again.
    if (rest.file !== firstFile || kind.warnings.has(rest.message)) return false;
    kind.warnings.set(rest.message, { code, ...rest });
    return true;
  }
}
