/** The server names the privilege that a table lacks, but not one that is missing on a whole database. */
const NEEDED_BY: readonly (readonly [RegExp, string])[] = [
  [/^CREATE TEMPORARY TABLE/i, "CREATE TEMPORARY TABLES"],
  [/^CREATE/i, "CREATE"],
  [/^LOCK TABLES/i, "LOCK TABLES"],
  [/^(DROP|TRUNCATE)/i, "DROP"],
  [/^(ALTER|RENAME)/i, "ALTER"],
  [/^(LOAD|INSERT|REPLACE)/i, "INSERT"],
  [/^(USE|SHOW|SELECT)/i, "SELECT"],
];

/** The privilege for want of which the server refused a statement, where that can be told. */
export function missingPrivilege(errno: number, message: string, sql: string | undefined): string | undefined {
  const named = (/^([A-Z, ]+) command denied/.exec(message) ?? /the (.+) privilege\(s\)/.exec(message))?.[1];
  if (named === "SHOW" || named === "ANY") return "SELECT";
  return named ?? (errno === 1044 ? NEEDED_BY.find(([verb]) => verb.test(sql ?? ""))?.[1] : undefined);
}
