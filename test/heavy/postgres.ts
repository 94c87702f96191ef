import { execFileSync, spawn } from "node:child_process";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { findProgram, pathFolders } from "../../scripts/lib/programs.js";
import { scratchFolder } from "../../scripts/lib/scratch.js";

const DEBIAN_FOLDER = "/usr/lib/postgresql";
const NOBODY = 65534;

export function findPostgres(program: string): string | undefined {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER) : [];
  return findProgram(program, [...versions.map((version) => join(DEBIAN_FOLDER, version, "bin")), ...pathFolders()]);
}

/** A PostgreSQL server for the calling test, on a socket in its own folder. Returns a function that runs SQL. */
export async function startPostgres() {
  const scratch = scratchFolder("postgres");
  onTestFinished(() => scratch.remove());
  // PostgreSQL refuses to run as root.
  const account = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (account) chownSync(scratch.path, NOBODY, NOBODY);
  const options = { ...account, cwd: scratch.path, stdio: "ignore" } as const;
  const data = join(scratch.path, "data");
  const settings = ["--username=test", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"];
  execFileSync(findPostgres("initdb")!, [...settings, data], options);
  scratch.guard(
    spawn(findPostgres("postgres")!, ["-D", data, "-k", scratch.path, "-h", "", "-p", "5432", "-F"], options),
  );

  const target = [`--host=${scratch.path}`, "--port=5432", "--username=test", "--dbname=postgres"];
  const sql = (input: string) =>
    execFileSync(findPostgres("psql")!, [...target, "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1"], {
      input,
      stdio: "pipe",
      env: { PGCLIENTENCODING: "UTF8" },
    });
  await vi.waitFor(() => sql("SELECT 1"), { timeout: 60_000, interval: 200 });
  return sql;
}
