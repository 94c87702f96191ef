import { connect, isIP, type LookupFunction, type Socket } from "node:net";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import type { Connection, ConnectionConfig } from "mariadb";
import { CsExportError, messageOf } from "../base/errors.js";
import { connectError } from "./config/connect-error.js";
import type { Settings } from "./settings.js";

const DEFAULT_TIMEOUT_SECONDS = 20;
const KEEP_ALIVE_MS = 60_000;
// Node's own 250 ms gives up on a distant server's first address too early.
const NEXT_ADDRESS_MS = 2000;

/** A driver connection, or an error that reads as advice. No database is selected, as it may not exist yet. */
export async function openConnection(settings: Settings, driverOptions: ConnectionConfig = {}): Promise<Connection> {
  const { createConnection } = await import("mariadb");
  const { host, port, socket, user, password, compress, connectTimeout = DEFAULT_TIMEOUT_SECONDS } = settings;
  const config: ConnectionConfig = {
    host,
    port,
    ...(socket ? { socketPath: socket } : { stream: () => openTcp(host, port) }),
    user,
    password,
    compress,
    ssl: await tlsOptions(settings),
    connectTimeout: connectTimeout * 1000,
    keepAliveDelay: KEEP_ALIVE_MS,
    // Without TLS, MySQL 8's caching_sha2_password needs the server's RSA key.
    allowPublicKeyRetrieval: true,
    permitRedirect: false,
    ...driverOptions,
  };
  try {
    // The statement under way gets the same error; an event with no listener would end the process.
    return (await createConnection(config)).on("error", () => {});
  } catch (error) {
    throw connectError(error, settings);
  }
}

function openTcp(host: string, port: number): Socket {
  return connect({
    host,
    port,
    noDelay: true,
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: NEXT_ADDRESS_MS,
    ...(host === "localhost" && { lookup: bothLoopbacks }),
  });
}

/** A hosts file may give `localhost` only the address on which the server does not listen. */
const bothLoopbacks: LookupFunction = (_host, _options, done) =>
  process.nextTick(done, null, [
    { address: "127.0.0.1", family: 4 },
    { address: "::1", family: 6 },
  ]);

/** Has Node verify the chain and the name during the handshake, before anything made from the password is sent. */
async function tlsOptions({ tls, host, socket }: Settings): Promise<TlsOptions | undefined> {
  if (!tls) return undefined;
  const { createSecureContext } = await import("node:tls");
  try {
    return {
      secureContext: createSecureContext(tls),
      // Node ignores this beside a context. Without it, the driver lets any certificate of MariaDB 11.4 or later
      // through the handshake, and judges it only after authenticating.
      ca: [],
      rejectUnauthorized: true,
      host,
      ...(socket ? { checkServerIdentity: () => undefined } : !isIP(host) && { servername: host }),
    };
  } catch (error) {
    throw new CsExportError("TLS", `the client's certificate or key cannot be used: ${messageOf(error)}`, {
      hint: "--ssl-cert and --ssl-key must be a matching pair in PEM form, and the key must have no passphrase.",
    });
  }
}
