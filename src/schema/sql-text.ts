export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

export function quoteNames(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

export function quoteTable({ database, table }: { database?: string; table: string }): string {
  return database === undefined ? quoteName(table) : `${quoteName(database)}.${quoteName(table)}`;
}

/** A string literal, for a session whose sql_mode has backslash escapes on, as ours has. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("\\", "\\\\").replaceAll("'", "''").replaceAll("\0", "\\0")}'`;
}

/** For messages. */
export function displayTable({ database, table }: { database?: string; table: string }): string {
  return database === undefined ? table : `${database}.${table}`;
}
