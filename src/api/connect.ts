import type { TaskOptions } from "../base/task.js";
import type { ConnectionOptions } from "../server/settings.js";
import type { Client } from "./client.js";

/** Settles the connection's settings as the command does, and checks that the server lets the account in. */
export async function connect(options: ConnectionOptions | string = {}, { signal }: TaskOptions = {}): Promise<Client> {
  // Imported here, so that what needs no server starts without the driver.
  const [{ Client }, { resolveSettings }, { openConnection }] = await Promise.all([
    import("./client.js"),
    import("../server/settings.js"),
    import("../server/connect.js"),
  ]);
  const settings = await resolveSettings(typeof options === "string" ? { url: options } : options);
  await (await openConnection(settings, {}, signal)).end();
  return new Client(settings);
}
