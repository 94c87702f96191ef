import { usageError } from "../../base/errors.js";

export const UTF_8 = "utf-8";
export const WESTERN = "windows-1252";

/** iconv-lite knows these, but they are no encodings of files, or carry state from one line to the next. */
const UNFIT = /^(base64|hex|utf7|utf7imap|unicode11utf7|cesu8)$/;

/** The name under which a stated encoding is read. `utf-16` and `utf-32` leave the byte order to the content. */
export async function encodingNamed(stated: string): Promise<string> {
  const plain = stated.toLowerCase().replace(/[^a-z\d]/g, "");
  if (/^utf8(mb[34]|sig|bom)?$/.test(plain)) return UTF_8;
  const [, family, order = ""] = /^(utf16|ucs2|utf32|ucs4)(le|be)?$/.exec(plain) ?? [];
  if (family) return (family === "utf16" || family === "ucs2" ? "utf-16" : "utf-32") + order;
  const { default: iconv } = await import("iconv-lite");
  if (!UNFIT.test(plain) && iconv.encodingExists(plain)) return stated.toLowerCase();
  throw usageError(
    `--encoding ${stated} is not known`,
    "Common ones are utf-8, utf-16, windows-1252, latin1, windows-1251, shift_jis, gb18030, big5 and euc-kr.",
  );
}
