import { readFileSync } from "node:fs";
import type * as Sdk from "@aws-sdk/client-s3";
import { CsExportError, messageOf } from "../../base/errors.js";
import { requirePackage } from "../../base/require-package.js";
import { send } from "../remote/transport.js";

/** The SDK's request, as far as it is used here. */
interface SignedRequest {
  protocol: string;
  hostname: string;
  port?: number;
  method: string;
  path: string;
  query?: Record<string, string | string[] | null>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

const VERSION_WARNING_SWITCH = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";

export const sdk = requirePackage<typeof Sdk>("@aws-sdk/client-s3");

/** A client with the AWS CLI's credentials, endpoint and, unless it is given, region. It does not retry. */
export async function createClient(timeoutSeconds: number, isSigned: boolean, region?: string): Promise<Sdk.S3Client> {
  const { config } = newClient({});
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const endpoint = await config.serviceConfiguredEndpoint?.();
  return newClient({
    region: region || AWS_REGION || AWS_DEFAULT_REGION || (await config.region().catch(() => "us-east-1")),
    // Other stores seldom have a host name for each bucket.
    forcePathStyle: endpoint !== undefined,
    maxAttempts: 1,
    // Other stores refuse the newer checksums.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    expectContinueHeader: false,
    requestHandler: requestHandler(timeoutSeconds),
    ...(!isSigned && {
      credentials: { accessKeyId: "", secretAccessKey: "" },
      signer: { sign: (request) => Promise.resolve(request) },
    }),
  });
}

/** As S3 spells a key or a parameter in a URL. */
export function escapeUri(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The SDK warns of the Node versions that its later releases need, which is no concern of our users. */
function newClient(config: Sdk.S3ClientConfig): Sdk.S3Client {
  const before = process.env[VERSION_WARNING_SWITCH];
  process.env[VERSION_WARNING_SWITCH] = "true";
  try {
    return new sdk.S3Client(config);
  } finally {
    if (before === undefined) delete process.env[VERSION_WARNING_SWITCH];
    else process.env[VERSION_WARNING_SWITCH] = before;
  }
}

/** The SDK's own handler knows neither proxies nor AWS_CA_BUNDLE. */
function requestHandler(timeoutSeconds: number): Sdk.S3ClientConfig["requestHandler"] {
  const ca = readCaBundle();
  async function handle(request: SignedRequest, { abortSignal }: { abortSignal?: AbortSignal } = {}): Promise<object> {
    const { protocol, hostname, port, method, headers, body } = request;
    const query = Object.entries(request.query ?? {})
      .flatMap(([name, values]) => [values].flat().map((value) => `${escapeUri(name)}=${escapeUri(value ?? "")}`))
      .join("&");
    const origin = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}`);
    const path = query ? `${request.path}?${query}` : request.path;
    const response = await send({ origin, path, method, headers, body, ca }, { signal: abortSignal, timeoutSeconds });
    return { response: { statusCode: response.statusCode, headers: response.headers, body: response } };
  }
  return { handle };
}

function readCaBundle(): Buffer | undefined {
  const path = process.env.AWS_CA_BUNDLE;
  try {
    return path ? readFileSync(path) : undefined;
  } catch (error) {
    throw new CsExportError("CONFIG", `AWS_CA_BUNDLE cannot be read: ${messageOf(error)}`);
  }
}
