import { type CsExportError, usageError } from "../../base/errors.js";
import { type Layer, parseSwitch } from "./layer.js";

const TEXT_PARAMETERS = ["user", "password", "socket", "sslCa", "sslCert", "sslKey", "connectTimeout"] as const;
const SWITCH_PARAMETERS = ["ssl", "compress"] as const;

const FORM = "Write mariadb://user:password@host:port/database, with / ? # @ % in a password as %2F %3F %23 %40 %25.";
const PARAMETERS =
  "The parameters are user, password, socket, ssl, ssl-ca, ssl-cert, ssl-key, compress and connect-timeout; ssl and compress take true or false.";

type Refuse = (problem: string, hint?: string) => CsExportError;

/** No error quotes any part of the text: in a malformed URL, any part may be the password. */
export function parseUrl(text: string, source: string): Layer {
  const refuse: Refuse = (problem, hint = FORM) => usageError(`${source} ${problem}`, hint);
  const address = text.trim().replace(/^jdbc:/i, "");
  if (!/^(mariadb|mysql):\/\//i.test(address)) throw refuse("does not start with mariadb:// or mysql://");
  // A bare / ? or # in a password ends the authority early, and the result may still parse.
  const isCutShort = /^\w+:\/\/[^/?#]*[/?#].*@|#/s.test(address);
  if (isCutShort || !URL.canParse(address)) throw refuse("is not a valid URL");
  const url = new URL(address);
  try {
    return {
      source,
      host: decodeURIComponent(url.hostname),
      port: url.port,
      user: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      database: decodeURIComponent(url.pathname.slice(1).replace(/\/$/, "")),
      ...parseParameters(url.search.slice(1), refuse),
    };
  } catch (error) {
    throw error instanceof URIError ? refuse("has a % that starts no escape") : error;
  }
}

/** Not URLSearchParams, which would turn a password's + into a space. */
function parseParameters(query: string, refuse: Refuse): Partial<Layer> {
  const layer: Partial<Layer> = {};
  for (const parameter of query.split("&").filter(Boolean)) {
    const [name = "", ...rest] = parameter.split("=");
    const value = decodeURIComponent(rest.join("="));
    const isNamed = (key: string): boolean => key.toLowerCase() === name.replace(/[-_]/g, "").toLowerCase();
    const textKey = TEXT_PARAMETERS.find(isNamed);
    const switchKey = SWITCH_PARAMETERS.find(isNamed);
    if (textKey) layer[textKey] = value;
    else if (switchKey && parseSwitch(value) !== undefined) layer[switchKey] = parseSwitch(value);
    else throw refuse("has a parameter that is not understood", PARAMETERS);
  }
  return layer;
}
