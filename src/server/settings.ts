/** How to reach a server. What is left out comes from the environment, option files and defaults. */
export interface ConnectionOptions {
  /** `mariadb://user:password@host:port/database` */
  url?: string;
  host?: string;
  port?: number;
  socket?: string;
  user?: string;
  password?: string;
  passwordFile?: string;
  database?: string;
  /** Require TLS, and verify the certificate. The three options below imply it. */
  ssl?: boolean;
  sslCa?: string;
  sslCert?: string;
  sslKey?: string;
  /** Read this option file in place of the usual ones. */
  defaultsFile?: string;
  /** The path of a Columnstore.xml. */
  config?: string;
  /** Compress on the wire. */
  compress?: boolean;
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
  /** PEM contents. */
  tls?: { ca?: string; cert?: string; key?: string };
  compress: boolean;
}

export async function resolveSettings(options: ConnectionOptions): Promise<Settings> {
  throw new Error(`not written yet ${Object.keys(options).length}`);
}
