import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "bin", "cs-export.cjs");

/** An environment with none of the user's settings, in which a command that names no server finds none. */
export function isolatedEnvironment(home) {
  return {
    PATH: [dirname(process.execPath), "/usr/bin", "/bin"].join(delimiter),
    HOME: home,
    MYSQL_UNIX_PORT: join(home, "no-server-was-named"),
    ...(process.env.TMPDIR && { TMPDIR: process.env.TMPDIR }),
  };
}
