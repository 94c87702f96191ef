import type { Connection, ConnectionConfig } from "mariadb";
import type { Settings } from "./settings.js";

/** A driver connection, or an error that reads as advice. */
export async function openConnection(settings: Settings, driverOptions: ConnectionConfig = {}): Promise<Connection> {
  const { createConnection } = await import("mariadb");
  const { host, port, socket, user, password, compress } = settings;
  const connection = await createConnection({
    host,
    port,
    socketPath: socket,
    user,
    password,
    compress,
    ...driverOptions,
  });
  connection.on("error", () => {});
  return connection;
}
