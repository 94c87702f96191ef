import { CsExportError, usageError } from "../../base/errors.js";
import { type Layer, layerGiving, pick } from "./layer.js";
import { readSettingsFile } from "./settings-file.js";

/** PEM contents. */
export interface TlsSettings {
  ca?: string;
  cert?: string;
  key?: string;
}

/** The highest layer that speaks of TLS turns it on or off; naming a file turns it on. */
export async function resolveTls(layers: readonly Layer[]): Promise<TlsSettings | undefined> {
  const deciding = layerGiving(layers, "ssl", "sslCa", "sslCert", "sslKey");
  if (!deciding || deciding.ssl === false) return undefined;
  const [ca, cert, key] = [pick(layers, "sslCa"), pick(layers, "sslCert"), pick(layers, "sslKey")];
  if (key && !cert) throw usageError("a client key is given without its certificate", "Add --ssl-cert.");
  return {
    ca: await readPem(ca, "CERTIFICATE", "--ssl-ca"),
    cert: await readPem(cert, "CERTIFICATE", "--ssl-cert"),
    // One file may hold both the certificate and its key.
    key: await readPem(key ?? cert, "PRIVATE KEY", "--ssl-key"),
  };
}

async function readPem(path: string | undefined, label: string, flag: string): Promise<string | undefined> {
  if (path === undefined) return undefined;
  const text = await readSettingsFile(path, `the TLS file ${path}`);
  if (text.includes(`${label}-----`)) return text;
  throw new CsExportError("CONFIG", `there is no ${label.toLowerCase()} in PEM form in this file`, {
    file: path,
    hint: `Give one with ${flag}.`,
  });
}
