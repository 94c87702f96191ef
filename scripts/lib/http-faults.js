import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";

const HOST = "127.0.0.1";

/**
 * A loopback HTTP proxy in front of a throwaway server, which keeps a log and breaks requests on demand.
 * It changes no header, so that signatures hold.
 *
 * Set `fault` to a function of `{ method, url, headers }`. It may be async, and returns nothing, or one of:
 * - `{ status, body, headers }`: the answer, which the server never sees the request for;
 * - `{ cutAfter }`: cuts the connection after so many bytes of the answer's body;
 * - `{ stallAfter }`: falls silent there;
 * - `{ loseReply: true }`: the server does the work, and the client hears nothing of it.
 *
 * @param {{ port: number }} target
 */
export async function startHttpFaults(target) {
  const listener = createServer((request, response) => relay(request, response).catch(() => response.destroy()));
  await once(listener.listen(0, HOST), "listening");
  const proxy = {
    url: `http://${HOST}:${listener.address().port}`,
    /** Each request, with the `bytes` of its answer's body that were passed on. */
    requests: [],
    fault: undefined,
    async stop() {
      listener.closeAllConnections();
      await new Promise((resolve) => listener.close(resolve));
    },
  };

  async function relay(request, response) {
    const { method, url, headers } = request;
    const body = await buffer(request);
    const entry = { method, url, headers, bytes: 0 };
    proxy.requests.push(entry);
    const fault = (await proxy.fault?.(entry)) ?? {};
    if (fault.status) return void response.writeHead(fault.status, fault.headers).end(fault.body);

    const forwarded = httpRequest({ host: HOST, port: target.port, method, path: url, headers }).end(body);
    const [answer] = await once(forwarded, "response");
    if (fault.loseReply) return void (await buffer(answer), response.destroy());
    response.writeHead(answer.statusCode, answer.rawHeaders).flushHeaders();
    const limit = fault.cutAfter ?? fault.stallAfter ?? Infinity;
    for await (const chunk of answer) {
      const piece = chunk.subarray(0, limit - entry.bytes);
      entry.bytes += piece.length;
      await new Promise((resolve, reject) => response.write(piece, (error) => (error ? reject(error) : resolve())));
      if (piece.length < chunk.length) return void (fault.cutAfter !== undefined && response.destroy());
    }
    response.end();
  }

  return proxy;
}
