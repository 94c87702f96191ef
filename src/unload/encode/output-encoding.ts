import { CsExportError, type ErrorPlace, usageError } from "../../base/errors.js";
import { cellText, type Frame } from "../../frame/frame.js";
import { UTF_8 } from "../../read/text/encoding-names.js";
import type { FileEncoder } from "./file-encoder.js";

export interface OutputEncoding {
  readonly name: string;
  /** Empty where none is to be written. */
  readonly byteOrderMark: Buffer;
  /** Undefined where the text holds a character that the encoding lacks. */
  encode(utf8: Buffer): Buffer | undefined;
}

const BYTE_ORDER_MARK = "\ufeff";

/** UTF-16 and UTF-32 always get a byte-order mark, as readers need it to know them. */
export async function outputEncoding(name: string, spreadsheet: boolean): Promise<OutputEncoding> {
  if (name === UTF_8) {
    return { name, byteOrderMark: Buffer.from(spreadsheet ? BYTE_ORDER_MARK : ""), encode: (utf8) => utf8 };
  }
  const { default: iconv } = await import("iconv-lite");
  const codec = /^utf-(16|32)$/.test(name) ? `${name}le` : name;
  const isWide = /^utf-(16|32)/.test(codec);
  if (spreadsheet && !isWide) {
    throw usageError(`--spreadsheet writes a byte-order mark, which ${name} lacks`, "Leave --encoding out.");
  }
  return {
    name,
    byteOrderMark: iconv.encode(isWide ? BYTE_ORDER_MARK : "", codec),
    encode(utf8) {
      const text = utf8.toString();
      const bytes = iconv.encode(text, codec);
      // In a code page, U+FFFD comes back from the bytes that mean nothing.
      const isWritten = isWide || name === "gb18030" || !text.includes("\ufffd");
      return isWritten && iconv.decode(bytes, codec, { stripBOM: false }) === text ? bytes : undefined;
    },
  };
}

/** The same file in another encoding. */
export function transcode(encoder: FileEncoder, names: readonly string[], encoding: OutputEncoding): FileEncoder {
  const lacking = (text: string): string | undefined =>
    encoding.encode(Buffer.from(text))
      ? undefined
      : [...text].find((character) => !encoding.encode(Buffer.from(character)));

  function refuse(frame?: Frame): never {
    for (let row = 0; row < (frame?.rows ?? 1); row++) {
      for (const [index, column] of names.entries()) {
        const value = frame ? (cellText(frame, row, index) ?? "") : column;
        const character = lacking(value);
        if (character !== undefined) throw lacks(encoding, character, { row: frame?.places[row], column, value });
      }
    }
    throw usageError(
      `${encoding.name} cannot write this text with this delimiter`,
      "Change --delimiter or --encoding.",
    );
  }

  return {
    start: () => Buffer.concat([encoding.byteOrderMark, encoding.encode(encoder.start()) ?? refuse()]),
    rows: (frame) => encoding.encode(encoder.rows(frame)) ?? refuse(frame),
    end: () => encoding.encode(encoder.end()) ?? refuse(),
  };
}

function lacks({ name }: OutputEncoding, character: string, place: ErrorPlace): CsExportError {
  const point = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
  return new CsExportError("ENCODING", `${name} has no character ${JSON.stringify(character)} (U+${point})`, {
    ...place,
    hint: "Choose an --encoding that has it, such as utf-8.",
  });
}
