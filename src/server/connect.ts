import { connect, isIP, type LookupFunction, type Socket } from "node:net";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import type { Connection, ConnectionConfig } from "mariadb";
import { abortedError, CsExportError, messageOf, throwIfAborted } from "../base/errors.js";
import { requirePackage } from "../base/require-package.js";
import { connectError } from "./config/connect-error.js";
import type { TlsSettings } from "./config/tls-files.js";
import type { Settings } from "./settings.js";

/** The driver passes these on to Node. */
type DriverTls = TlsSettings &
  Pick<TlsOptions, "secureContext" | "rejectUnauthorized" | "host" | "servername" | "checkServerIdentity">;

const DEFAULT_TIMEOUT_SECONDS = 20;
const KEEP_ALIVE_MS = 60_000;
// Node's own 250 ms gives up on a distant server's first address too early.
const NEXT_ADDRESS_MS = 2000;

/**
 * A driver connection, or an error that reads as advice. No database is selected, as it may not exist yet.
 * `signal` ends the wait for a host that does not answer, and has no effect once connected.
 */
export async function openConnection(
  settings: Settings,
  driverOptions: ConnectionConfig = {},
  signal?: AbortSignal,
): Promise<Connection> {
  const { createConnection } = requirePackage<typeof import("mariadb")>("mariadb");
  const { host, port, socket, user, password, compress, connectTimeout = DEFAULT_TIMEOUT_SECONDS } = settings;
  const tls = await tlsOptions(settings);
  let tcp: Socket | undefined;
  const abort = (): void => void tcp?.destroy(abortedError(signal));
  const config: ConnectionConfig = {
    host,
    port,
    socketPath: socket,
    stream: () => (tcp = openSocket(settings)),
    user,
    password,
    compress,
    // Node ignores `ca` beside a context. Without one, the driver lets any certificate of MariaDB 11.4 or later
    // through the handshake, and judges it only after authenticating.
    ssl: tls && { ...tls, ca: [] },
    connectTimeout: connectTimeout * 1000,
    // Without TLS, MySQL 8's caching_sha2_password needs the server's RSA key.
    allowPublicKeyRetrieval: true,
    permitRedirect: false,
    ...driverOptions,
  };
  throwIfAborted(signal);
  signal?.addEventListener("abort", abort);
  try {
    // The statement under way gets the same error; an event with no listener would end the process.
    return (await createConnection(config)).on("error", () => {});
  } catch (error) {
    throwIfAborted(signal);
    throw connectError(error, settings);
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}

function openSocket({ host, port, socket }: Settings): Socket {
  if (socket) return connect(socket);
  return connect({
    host,
    port,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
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

/** Has Node verify the chain and the name before anything made from the password is sent. */
async function tlsOptions({ tls, host, socket }: Settings): Promise<DriverTls | undefined> {
  if (!tls) return undefined;
  const { createSecureContext } = await import("node:tls");
  try {
    return {
      ...tls,
      secureContext: createSecureContext(tls),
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
