import { stat } from "node:fs/promises";
import { isIPv6 } from "node:net";
import { usageError } from "../../base/errors.js";
import { isGiven, type Layer, layerGiving } from "./layer.js";

export interface Endpoint {
  host: string;
  port: number;
  socket?: string;
}

export const DEFAULT_PORT = 3306;
const HIGHEST_PORT = 65535;

export async function resolveEndpoint(layers: readonly Layer[], usualSockets: readonly string[]): Promise<Endpoint> {
  const choice = choosingLayer(layers);
  const socket = choice
    ? socketChosenBy(choice)
    : await firstSocket([...layers.map((layer) => layer.socket), ...usualSockets]);
  return { host: socket ? "localhost" : hostOf(layers), port: portOf(layers), ...(socket && { socket }) };
}

/** The highest layer that chooses an address, which decides between TCP and a socket. */
export function choosingLayer(layers: readonly Layer[]): Layer | undefined {
  const choices = layers.filter((layer) => !layer.socketFirst);
  return layerGiving(choices, "host", "port", "socket");
}

/** Within one layer a socket beats a port and `localhost`, and yields to any other host, as in the `mariadb` client. */
export function socketChosenBy(layer: Layer | undefined): string | undefined {
  return isGiven(layer?.socket) && (layer.host || "localhost") === "localhost" ? layer.socket : undefined;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127\.0\.0\.1|::1|\[::1\])$/i.test(host);
}

export function isSameHost(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase() || (isLoopback(a) && isLoopback(b));
}

function hostOf(layers: readonly Layer[]): string {
  const layer = layerGiving(layers, "host");
  if (!layer?.host) return "localhost";
  const host = layer.host.replace(/^\[(.*)\]$/, "$1");
  if (isIPv6(host) || !/[:/@\s]/.test(host)) return host;
  // Not quoted: it may be a whole URL, password and all.
  throw usageError(
    `the host in ${layer.source} is not a name or an address`,
    "Give a port with --port, a socket with --socket, and a URL with --url.",
  );
}

function portOf(layers: readonly Layer[]): number {
  const layer = layerGiving(layers, "port");
  if (!layer) return DEFAULT_PORT;
  const port = /^\d+$/.test(String(layer.port)) ? Number(layer.port) : 0;
  if (port >= 1 && port <= HIGHEST_PORT) return port;
  throw usageError(`the port in ${layer.source} is not a number from 1 to ${HIGHEST_PORT}`);
}

async function firstSocket(paths: readonly (string | undefined)[]): Promise<string | undefined> {
  for (const path of paths.filter(isGiven)) {
    if ((await stat(path).catch(() => undefined))?.isSocket()) return path;
  }
  return undefined;
}
