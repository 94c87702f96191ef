import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";
import type { TestDatabase } from "../support/server.js";

const HOST = "127.0.0.1";
const COM_QUERY = 3;

interface Rules {
  /** The port that the next connection goes to. */
  route?(): number;
  /** The statement that the server gets instead, or the error that the client does. */
  rewrite?(sql: string, port: number): string | { errno: number; message: string };
}

/** A loopback proxy in front of real servers, which stands for a balancer or for a server of another make. */
export async function queryProxy(db: Pick<TestDatabase, "options" | "port">, { route, rewrite }: Rules) {
  const sockets = new Set<Socket>();
  const listener = createServer({ noDelay: true }, (client) => {
    const port = route?.() ?? db.port;
    const server = connect({ host: HOST, port, noDelay: true });
    sockets.add(client).add(server);
    server.on("error", () => client.destroy()).pipe(client);
    client.on("error", () => {}).on("close", () => server.destroySoon());
    client.on("data", (chunk) => {
      const isWholeQuery = chunk[3] === 0 && chunk[4] === COM_QUERY && chunk.readUIntLE(0, 3) === chunk.length - 4;
      const result = isWholeQuery && rewrite?.(chunk.toString("utf8", 5), port);
      if (!result) server.write(chunk);
      else if (typeof result === "string") server.write(packet(0, [COM_QUERY], result));
      else client.write(packet(1, [0xff, result.errno & 0xff, result.errno >> 8], `#HY000${result.message}`));
    });
  }).listen(0, HOST);
  await once(listener, "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    listener.close();
  });
  return { options: { ...db.options, port: (listener.address() as AddressInfo).port } };
}

function packet(sequence: number, head: number[], text: string): Buffer {
  const bytes = Buffer.concat([Buffer.from([0, 0, 0, sequence, ...head]), Buffer.from(text)]);
  bytes.writeUIntLE(bytes.length - 4, 0, 3);
  return bytes;
}
