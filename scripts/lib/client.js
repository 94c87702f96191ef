import { ensureMariadb } from "./install-mariadb.js";
import { capture } from "./programs.js";

/** The `mariadb` client's command for the server and database in a URL. The password stays out of its arguments. */
export function clientCommand(url, args) {
  const { hostname, port, username, password, pathname } = new URL(url);
  const address = [
    "--protocol=tcp",
    `--host=${hostname}`,
    `--port=${port}`,
    `--user=${decodeURIComponent(username) || "root"}`,
  ];
  const database = pathname.length > 1 ? [`--database=${decodeURIComponent(pathname.slice(1))}`] : [];
  return {
    program: ensureMariadb().client,
    args: ["--no-defaults", ...address, ...database, "--default-character-set=utf8mb4", ...args],
    env: password ? { MYSQL_PWD: decodeURIComponent(password) } : {},
  };
}

/** What the client prints for these statements: by default, rows of tab-separated values. */
export function query(url, sql, format = ["--batch", "--skip-column-names"]) {
  const { program, args, env } = clientCommand(url, [...format, `--execute=${sql}`]);
  return capture(program, args, { env }).trimEnd();
}
