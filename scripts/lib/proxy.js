import { once } from "node:events";
import { connect, createServer } from "node:net";
import { pacer } from "./pacer.js";

const HOST = "127.0.0.1";
const HEADER_BYTES = 4;
const COM_QUERY = 3;
const LONGEST_MATCHED_SQL = 4096;

/**
 * A loopback TCP proxy to a throwaway server, which breaks connections on demand.
 * Each `cut…` call arms one cut, and resolves when it has happened. New connections are still accepted.
 *
 * @param {{ port: number, host?: string }} target
 * @param {{ bytesPerSecond?: number, host?: string }} [settings] the pace of what clients send, and where to listen
 */
export async function startProxy(target, { bytesPerSecond, host = HOST } = {}) {
  const links = new Set();
  let trap;
  let clientBytes = 0;

  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: target.host ?? HOST, port: target.port, noDelay: true });
    const link = { client, server };
    links.add(link);
    client.on("error", () => cut(link)).on("close", () => links.delete(link));
    server.on("error", () => cut(link)).pipe(client);
    forward(link).then(
      () => server.destroySoon(),
      () => cut(link),
    );
  }).listen(0, host);
  await once(listener, "listening");

  async function forward(link) {
    const pace = pacer(bytesPerSecond);
    for await (const chunk of link.client) {
      clientBytes += chunk.length;
      // Leaving the loop closes the client, which must not happen before the trap has run.
      if (trap?.isSprungBy(chunk)) return await spring(link, chunk);
      await send(link.server, chunk);
      await pace(chunk.length);
    }
  }

  async function spring(link, chunk) {
    const { deliver, resolve } = trap;
    trap = undefined;
    try {
      await deliver(link, chunk);
    } finally {
      cut(link);
      resolve();
    }
  }

  const arm = (isSprungBy, deliver) => new Promise((resolve) => (trap = { isSprungBy, deliver, resolve }));
  const cutNow = () => links.forEach(cut);
  const { port } = listener.address();

  return {
    host,
    port,
    get clientBytes() {
      return clientBytes;
    },
    cutNow,

    /** Lets `count` more bytes through from clients, and cuts the connection that sends the next. */
    cutAfterBytes(count) {
      const limit = clientBytes + count;
      return arm(
        () => clientBytes > limit,
        ({ server }, chunk) => send(server, chunk.subarray(0, Math.max(0, chunk.length - (clientBytes - limit)))),
      );
    },

    /** Cuts before the server sees a statement (a prefix or a RegExp), having let `skip` matches pass. */
    cutBefore: (statement, { skip = 0 } = {}) => arm(matcher(statement, skip), () => {}),

    /** Likewise, but the server runs the statement, and its reply is lost. */
    cutAfter: (statement, { skip = 0 } = {}) => arm(matcher(statement, skip), runAndLoseReply),

    /** Forgets the armed cut, whose promise then never settles. */
    disarm() {
      trap = undefined;
    },

    async stop() {
      cutNow();
      await new Promise((resolve) => listener.close(resolve));
    },
  };
}

function cut({ client, server }) {
  client.destroy();
  server.destroy();
}

function send(socket, bytes) {
  return new Promise((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve())));
}

function runAndLoseReply({ client, server }, chunk) {
  server.unpipe(client);
  return new Promise((resolve) => server.once("data", resolve).once("close", resolve).resume().write(chunk));
}

function matcher(statement, skip) {
  const matches = (sql) =>
    statement instanceof RegExp ? statement.test(sql) : sql.toUpperCase().startsWith(statement.toUpperCase());
  return (chunk) => matches(statementIn(chunk)) && skip-- === 0;
}

/** A client that awaits each reply starts a chunk with each command. TLS and compression hide the text. */
function statementIn(chunk) {
  const isQuery = chunk[HEADER_BYTES - 1] === 0 && chunk[HEADER_BYTES] === COM_QUERY;
  return isQuery ? chunk.toString("utf8", HEADER_BYTES + 1, LONGEST_MATCHED_SQL) : "";
}
