import { inject } from "vitest";
import { isolatedEnvironment } from "../../scripts/lib/environment.js";

// The developer's own server and credentials stay out of reach of library calls.
for (const name of Object.keys(process.env)) {
  if (/^(MYSQL_|MARIADB_|COLUMNSTORE_|CS_EXPORT_(?!TEST_))/.test(name)) delete process.env[name];
}
const { HOME, MYSQL_UNIX_PORT } = isolatedEnvironment(inject("emptyHome"));
Object.assign(process.env, { HOME, MYSQL_UNIX_PORT });
