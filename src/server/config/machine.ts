import { homedir } from "node:os";
import { join } from "node:path";

/** Where a machine keeps the settings that nobody named. */
export interface Machine {
  env: NodeJS.ProcessEnv;
  /** In reading order: the later wins. */
  systemOptionFiles: string[];
  userOptionFile: string | undefined;
  sockets: string[];
  columnstoreConfigs: string[];
}

export function thisMachine(): Machine {
  const { env } = process;
  const serverHome = env.MARIADB_HOME || env.MYSQL_HOME;
  const home = homeFolder();
  return {
    env,
    systemOptionFiles: ["/etc/my.cnf", "/etc/mysql/my.cnf", ...(serverHome ? [join(serverHome, "my.cnf")] : [])],
    userOptionFile: home ? join(home, ".my.cnf") : undefined,
    sockets: ["/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock"],
    columnstoreConfigs: [
      "/etc/columnstore/Columnstore.xml",
      join(env.COLUMNSTORE_INSTALL_DIR || "/usr/local/mariadb/columnstore", "etc", "Columnstore.xml"),
    ],
  };
}

/** A container's user may have neither HOME nor an account. */
function homeFolder(): string | undefined {
  try {
    return homedir();
  } catch {
    return undefined;
  }
}
