import { usageError } from "../base/errors.js";
import type { CONNECTION } from "../options/connection.js";
import type { OptionsOf } from "../options/declaration.js";
import { defaultAccount, namedAccount } from "./config/columnstore-xml.js";
import { resolveEndpoint } from "./config/endpoint.js";
import { isGiven, type Layer, layerGiving, pick } from "./config/layer.js";
import { type Machine, thisMachine } from "./config/machine.js";
import { optionFileLayers } from "./config/option-files.js";
import { readSettingsFile } from "./config/settings-file.js";
import { resolveTls, type TlsSettings } from "./config/tls-files.js";
import { parseUrl } from "./config/url.js";

export { type ColumnstoreConfig, findColumnstoreConfig } from "./config/columnstore-xml.js";

/** How to reach a server. What is left out comes from the environment, option files and defaults. */
export interface ConnectionOptions extends OptionsOf<typeof CONNECTION> {
  database?: string;
}

/** ConnectionOptions with every source consulted. */
export interface Settings {
  /** Where `socket` is set, it is what is used. */
  host: string;
  port: number;
  socket?: string;
  user: string;
  password?: string;
  database?: string;
  tls?: TlsSettings;
  compress: boolean;
  /** Seconds. */
  connectTimeout?: number;
  /** What the sources suggest, should the server deny access. */
  deniedHint?: string;
}

const LONGEST_CONNECT_TIMEOUT = 86_400;

export async function resolveSettings(options: ConnectionOptions, machine: Machine = thisMachine()): Promise<Settings> {
  const layers = [await optionsLayer(options), ...urlLayers(options, machine.env), environmentLayer(machine.env)];
  let account = isGiven(options.config) ? await namedAccount(options.config, layers) : undefined;
  if (account) layers.push(account.layer);
  layers.push(...(await optionFileLayers(options.defaultsFile, machine)));
  if (!account && (account = await defaultAccount(machine, layers))) layers.push(account.layer);
  return {
    ...(await resolveEndpoint(layers, machine.sockets)),
    user: pick(layers, "user") ?? "root",
    password: pick(layers, "password"),
    database: pick(layers, "database"),
    tls: await resolveTls(layers),
    compress: pick(layers, "compress") ?? false,
    connectTimeout: connectTimeoutOf(layers),
    deniedHint: account?.deniedHint,
  };
}

/** `user@host:port` or `user@socket`, for messages. */
export function describeEndpoint({ user, host, port, socket }: Settings): string {
  return `${user}@${socket ?? `${host.includes(":") ? `[${host}]` : host}:${port}`}`;
}

async function optionsLayer(options: ConnectionOptions): Promise<Layer> {
  const layer = { ...options, source: "the options" };
  if (isGiven(options.password) || !isGiven(options.passwordFile)) return layer;
  // The path is not quoted: the password itself is easily given in its place.
  const text = await readSettingsFile(options.passwordFile, "the file given with --password-file");
  return { ...layer, password: text.split(/\r?\n/)[0] };
}

/** One URL replaces the other whole, so that the password for one server is not sent to another. */
function urlLayers({ url }: ConnectionOptions, env: NodeJS.ProcessEnv): Layer[] {
  if (isGiven(url)) return [parseUrl(url, "--url")];
  return isGiven(env.CS_EXPORT_URL) ? [parseUrl(env.CS_EXPORT_URL, "CS_EXPORT_URL")] : [];
}

function environmentLayer(env: NodeJS.ProcessEnv): Layer {
  return {
    source: "the MYSQL_ environment variables",
    password: env.CS_EXPORT_PASSWORD || env.MYSQL_PWD,
    host: env.MYSQL_HOST,
    port: env.MYSQL_TCP_PORT,
    socket: env.MYSQL_UNIX_PORT,
  };
}

/** Zero asks for the default, as in the `mariadb` client. */
function connectTimeoutOf(layers: readonly Layer[]): number | undefined {
  const layer = layerGiving(layers, "connectTimeout");
  if (!layer) return undefined;
  const seconds = Number(layer.connectTimeout);
  if (seconds >= 0) return Math.min(seconds, LONGEST_CONNECT_TIMEOUT) || undefined;
  throw usageError(`the connect timeout in ${layer.source} is not a number of seconds`);
}
