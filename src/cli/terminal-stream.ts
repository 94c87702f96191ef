import { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { printable } from "./text.js";

/** Rows shown on a terminal keep their tabs and line ends; other control characters are spelt out. */
export function terminalStream(terminal: Writable): Writable {
  const decoder = new StringDecoder();
  return new Writable({
    write(chunk: Buffer, _, done): void {
      terminal.write(decoder.write(chunk).replace(/[^\t\n]+/g, printable), done);
    },
  });
}
