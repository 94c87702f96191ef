import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import type { FieldInfo, Prepare } from "mariadb";

/** The part of the driver that its documentation does not promise, and a reason why its version is pinned. */
interface DriverConnection {
  socket: Socket | undefined;
  receiveQueue: { peekBack(): DriverCommand | undefined };
}

interface DriverCommand extends EventEmitter {
  setParser: () => void;
  parseRow: (packet: { buf: Buffer; pos: number; end: number }) => void;
  handleNewRows: () => void;
}

export interface RowReceiver {
  fields(fields: FieldInfo[]): void;
  /** One row of the binary protocol. It must not throw. */
  row(bytes: Buffer, start: number, end: number): void;
}

export interface Execution {
  readonly finished: Promise<unknown>;
  pause(): void;
  resume(): void;
  /** Ends the connection at once, which rejects `finished`. */
  disconnect(): void;
}

/**
 * Executes a statement, and hands over each row as the server sent it. The driver's own row streams make an object
 * for every cell, which takes several times as long as the server does, and count their backlog in rows, not bytes.
 */
export function executeRaw(statement: Prepare, receiver: RowReceiver): Execution {
  const { socket, receiveQueue } = (statement as unknown as { conn: DriverConnection }).conn;
  const finished = statement.execute([]);
  // There is none when the connection is closed already, and then `finished` rejects.
  const command = receiveQueue.peekBack();
  if (command) {
    command.setParser = command.handleNewRows = () => {};
    command.parseRow = (packet) => receiver.row(packet.buf, packet.pos, packet.end);
    command.on("fields", (fields: FieldInfo[]) => receiver.fields(fields));
  }
  return {
    finished,
    pause: () => socket?.pause(),
    resume: () => socket?.resume(),
    disconnect: () => socket?.destroy(new Error("the result was abandoned")),
  };
}
