/** What one source of settings says. A list of layers starts with the one that wins. */
export interface Layer {
  /** Its name in messages. */
  source: string;
  host?: string;
  port?: number | string;
  socket?: string;
  /** The address here is a default, not a choice: a local socket that exists comes first, and TCP otherwise. */
  socketFirst?: boolean;
  user?: string;
  password?: string;
  database?: string;
  ssl?: boolean;
  sslCa?: string;
  sslCert?: string;
  sslKey?: string;
  compress?: boolean;
  connectTimeout?: number | string;
}

/** An empty string gives nothing, like an unset variable. */
export function isGiven<T>(value: T | undefined): value is T {
  return value !== undefined && value !== "";
}

export function layerGiving(layers: readonly Layer[], ...keys: (keyof Layer)[]): Layer | undefined {
  return layers.find((layer) => keys.some((key) => isGiven(layer[key])));
}

export function pick<Key extends keyof Layer>(layers: readonly Layer[], key: Key): Layer[Key] | undefined {
  return layerGiving(layers, key)?.[key];
}

/** The value of a switch such as `ssl`, which is on when bare. Undefined if the text is neither on nor off. */
export function parseSwitch(text: string): boolean | undefined {
  if (/^(1|on|true|yes|)$/i.test(text)) return true;
  return /^(0|off|false|no)$/i.test(text) ? false : undefined;
}
