import { execFileSync } from "node:child_process";
import { join } from "node:path";

export interface Certificate {
  cert: string;
  key: string;
}

/** Writes a certificate and its key into `folder`. With no issuer it signs itself, and can issue others. */
export function makeCertificate(folder: string, name: string, issuer?: Certificate, altNames?: string): Certificate {
  const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
  const args = [
    ["req", "-x509", "-config", "/dev/null", "-days", "2", "-subj", `/CN=${name}`, "-out", cert],
    ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", key],
    ["-addext", `basicConstraints=CA:${issuer ? "FALSE" : "TRUE"}`],
    issuer ? ["-CA", issuer.cert, "-CAkey", issuer.key] : [],
    altNames ? ["-addext", `subjectAltName=${altNames}`] : [],
  ];
  execFileSync("openssl", args.flat(), { stdio: "pipe" });
  return { cert, key };
}
