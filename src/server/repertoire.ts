import { quoteText } from "../schema/sql-text.js";
import type { Table } from "../schema/table.js";
import type { Repertoire } from "../values/encoders/cell-encoder.js";
import type { Session } from "./session.js";

const BASIC_PLANE = 0x10000;
const CHARACTERS_A_QUERY = 4096;
const ALL_OF_UNICODE = /^(utf8mb4|utf16|utf16le|utf32|gb18030)$/;

/** By the server's version and the character set. Asking takes 17 queries, and a job may have hundreds of loads. */
const known = new Map<string, Repertoire>();

/** For each character set among the table's columns. The server is asked, so that no table of ours can disagree with it. */
export async function readRepertoires(session: Session, table: Table): Promise<Map<string, Repertoire>> {
  const repertoires = new Map<string, Repertoire>();
  for (const { charset } of table.columns) {
    if (charset === undefined || repertoires.has(charset) || !/^\w+$/.test(charset)) continue;
    const key = `${session.connection.serverVersion()} ${charset}`;
    if (!known.has(key)) known.set(key, await readRepertoire(session, charset));
    repertoires.set(charset, known.get(key)!);
  }
  return repertoires;
}

async function readRepertoire(session: Session, charset: string): Promise<Repertoire> {
  if (ALL_OF_UNICODE.test(charset)) return { charset, bytesPerCharacter: 4 };
  if (/^utf8(mb3)?$/.test(charset))
    return { charset, bytesPerCharacter: 3, present: new Uint8Array(BASIC_PLANE).fill(1) };
  const present = new Uint8Array(BASIC_PLANE).fill(1, 0, 0x80);
  for (let first = 0x80; first < BASIC_PLANE; first += CHARACTERS_A_QUERY) {
    const codes = Array.from({ length: CHARACTERS_A_QUERY }, (_, offset) => first + offset).filter(
      (code) => code < BASIC_PLANE && (code < 0xd800 || code > 0xdfff),
    );
    const sent = quoteText(String.fromCharCode(...codes));
    const returned = (await session.value(`SELECT CONVERT(CONVERT(${sent} USING ${charset}) USING utf8mb4)`)) ?? "";
    codes.forEach((code, index) => (present[code] = Number(returned.charCodeAt(index) === code)));
  }
  const width = await session.value(
    `SELECT maxlen FROM information_schema.character_sets WHERE character_set_name = '${charset}'`,
  );
  return { charset, bytesPerCharacter: Number(width), present };
}
