import { BlockList, isIP } from "node:net";
import { unescape } from "node:querystring";
import { CsExportError } from "../../base/errors.js";

/** The proxy that the environment names for a URL, by curl's rules. */
export function proxyFor(url: URL, environment = process.env): URL | undefined {
  const variable = (name: string): string | undefined => environment[name] || environment[name.toUpperCase()];
  const name = [`${url.protocol.slice(0, -1)}_proxy`, "all_proxy"].find(variable);
  if (!name || (variable("no_proxy") ?? "").split(/[\s,]+/).some((entry) => covers(entry, url))) return undefined;
  const value = variable(name)!;
  const address = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  // Its value may hold a password.
  throw new CsExportError("CONFIG", `${name} is not the URL of an HTTP or HTTPS proxy`, {
    hint: "Write it like http://proxy:3128, or list this host in no_proxy.",
  });
}

/** The value of an Authorization header for the user and password in a URL, if it has any. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")}`;
}

/** Without the brackets of an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === "https:" ? 443 : 80));
}

function covers(entry: string, url: URL): boolean {
  const host = hostOf(url);
  const [, network = "", bits] = /^(.+)\/(\d{1,3})$/.exec(entry) ?? [];
  if (isIP(network)) return isIP(host) === isIP(network) && isInNetwork(host, network, Number(bits));
  const [, name = entry, port] = isIP(entry) ? [] : (/^\[?(.*?)\]?(?::(\d+))?$/.exec(entry) ?? []);
  const domain = name.toLowerCase().replace(/^\*?\./, "");
  if (port && Number(port) !== portOf(url)) return false;
  return domain === "*" || host === domain || (domain !== "" && !isIP(host) && host.endsWith(`.${domain}`));
}

function isInNetwork(host: string, network: string, bits: number): boolean {
  const [family, mostBits] = isIP(host) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const list = new BlockList();
  list.addSubnet(network, Math.min(bits, mostBits), family);
  return list.check(host, family);
}
