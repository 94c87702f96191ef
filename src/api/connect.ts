import type { TaskOptions } from "../base/task.js";
import { warnOfDoubtfulOptions } from "../options/check.js";
import { ADDRESS } from "../options/commands.js";
import { CONNECTION } from "../options/connection.js";
import type { ConnectionOptions } from "../server/settings.js";
import type { Client } from "./client.js";

/** Settles the connection's settings as the command does, and checks that the server lets the account in. */
export async function connect(options: ConnectionOptions | string = {}, task: TaskOptions = {}): Promise<Client> {
  if (typeof options !== "string") warnOfDoubtfulOptions([CONNECTION, ADDRESS], options, task);
  // Imported here, so that what needs no server starts without the driver.
  const [{ Client }, { resolveSettings }, { openConnection }] = await Promise.all([
    import("./client.js"),
    import("../server/settings.js"),
    import("../server/connect.js"),
  ]);
  const settings = await resolveSettings(typeof options === "string" ? { url: options } : options);
  await (await openConnection(settings, {}, task.signal)).end();
  return new Client(settings);
}
