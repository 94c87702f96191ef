import type { DeclaredType, SourceColumn } from "../../frame/frame.js";
import { conventionalName, conventionalNames, matchNames } from "../names.js";
import { ColumnProfile } from "./column-profile.js";

/** A column of several sources. */
export interface UnitedColumn {
  // As in SourceColumn, whose published declaration lacks the last three.
  readonly name: string;
  readonly isConstant?: boolean;
  readonly isAmount?: boolean;
  readonly isParsed?: boolean;
  /** Where every source that has the column declares the same. */
  declared: DeclaredType | undefined;
  /** How many sources rule out NULL in it. */
  requiredIn: number;
  profile: ColumnProfile;
}

/** The columns of all sources, paired by name. Adding one source's takes no longer for there being many others. */
export class ColumnUnion {
  readonly columns: UnitedColumn[] = [];
  /** Names that may pair have a key in common. */
  readonly #byKey = new Map<string, number[]>();

  /** The indexes for more of a source's columns, which has those of `taken` already. */
  add(added: readonly SourceColumn[], taken: readonly number[]): number[] {
    const names = added.map(({ name }) => name);
    const candidates = this.#candidates(names, new Set(taken));
    const matches = matchNames(
      names,
      candidates.map((index) => this.columns[index]!.name),
    );
    return added.map((source, position) => {
      const match = matches[position];
      const index = match === undefined ? this.#append(source) : candidates[match]!;
      const column = this.columns[index]!;
      if (source.required) column.requiredIn++;
      if (JSON.stringify(column.declared) !== JSON.stringify(source.type)) column.declared = undefined;
      return index;
    });
  }

  #candidates(names: readonly string[], taken: ReadonlySet<number>): number[] {
    if (this.columns.length === taken.size) return [];
    const keys = new Set([...names.flatMap(keysOf), ...conventionalNames(names).map((name) => name.toLowerCase())]);
    const indexes = new Set([...keys].flatMap((key) => this.#byKey.get(key) ?? []));
    return [...indexes].filter((index) => !taken.has(index)).sort((a, b) => a - b);
  }

  #append({ name, type, isConstant, isAmount, isParsed }: SourceColumn): number {
    const index = this.columns.length;
    this.columns.push({
      name,
      declared: type,
      isConstant,
      isAmount,
      isParsed,
      requiredIn: 0,
      profile: new ColumnProfile(),
    });
    for (const key of keysOf(name)) if (!this.#byKey.get(key)?.push(index)) this.#byKey.set(key, [index]);
    return index;
  }
}

function keysOf(name: string): string[] {
  const lower = name.trim().normalize().toLowerCase();
  return /[a-z\d]/i.test(name.normalize("NFD")) ? [lower, conventionalName(name).toLowerCase()] : [lower];
}
