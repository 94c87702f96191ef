import { isAscii, isUtf8 } from "node:buffer";
import { UTF_8, WESTERN } from "./encoding-names.js";

/** In order of preference where the text gives no reason to choose. */
const LATIN = [WESTERN, "windows-1250", "iso-8859-2", "windows-1254", "windows-1257", "cp850", "macintosh"];
const OTHER_SCRIPTS = [
  ...["windows-1251", "shift_jis", "euc-kr", "gb18030", "big5", "euc-jp", "koi8-r", "cp866", "iso-8859-5"],
  ...["windows-1253", "iso-8859-7", "windows-1255", "windows-1256", "iso-8859-6", "windows-874"],
];

/** chardet names the ISO code page unless it meets a byte that only its Windows superset has. */
const SUPERSETS: Record<string, string[]> = {
  "iso-8859-1": [WESTERN],
  "iso-8859-2": ["windows-1250", "iso-8859-2"],
  "iso-8859-7": ["windows-1253", "iso-8859-7"],
  "iso-8859-8": ["windows-1255"],
  "iso-8859-9": ["windows-1254"],
};

/** The letters beyond ASCII of each language, or group of them, that the Latin code pages serve. */
const ALPHABETS = [
  ...["äöüßé", "àâçèéêëîïôùûüœ", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åäöæøé", "áæðéíóöúýþ", "äõöüšž"],
  ...["ąćęłńóśźż", "áäčďéěíĺľňóôřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "âçğıöşü", "ąčęėįšūųž", "āčēģīķļņšūž"],
];

const EVIDENCE_BYTES = 8 << 10;
/** Letter statistics mean nothing below this many bytes outside ASCII. */
const FEWEST_FOR_STATISTICS = 24;

const UTF_8_CHARACTER = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
/** An accent or a curly quote in UTF-8, inside a word: no Latin code page has that by chance. */
const UTF_8_IN_A_WORD = /[a-z](\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf])|\xc3[\x80-\xbf][a-z]{2}/;

/** What text seldom has, and text read in the wrong encoding often. */
const ODDITIES = new RegExp(
  [
    /[\ufffd\p{Co}\x80-\x9f\u2500-\u25a0ƒ¤¦¨¯¸ˆ˜ˇ˘˙˛˝]/u,
    /(?<=\p{L})[^\p{L}\p{M}\0-\x7f\xa0\xad’‘´–—·…×\u3000-\u30ff\uff01-\uff20](?=\p{L})/u,
    /(?<=\p{L}{2})[¹£¥±¶¼¾¿¡‚„†‡‰]|[¹³£¥¶¼¾†‡‰](?=\p{Ll}{2})/u,
    /(?<=\p{Ll})(?![A-Z])\p{Lu}|(?<=\p{Lu})[^\P{Lu}A-Z](?=[a-z])|(?<=[^\P{Lu}A-Z]\p{Lu})(?![a-zß])\p{Ll}/u,
    /(?<=[^\P{sc=Latin}a-zA-Z]{2})[^\P{sc=Latin}a-zA-Z]/u,
    /(?<=[a-zA-Z])[^\P{L}\p{sc=Latin}ºµ]|[^\P{L}\p{sc=Latin}µ](?=[a-z])/u,
    /[\uff61-\uff9f\u3400-\u4dbf]|(?<=\p{sc=Hangul})\p{sc=Han}|\p{sc=Han}(?=\p{sc=Hangul})/u,
    /(?<!\p{L}\p{M}*)\p{M}|[ךםןףץς](?=\p{L})/u,
    /(?<=[a-z])þ|Ý(?=[a-z]{2})|(?<=[a-zA-Z])\p{sc=Thai}/u,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gu",
);

/** The words of `bytes` that reach outside ASCII: all that tells one encoding from another. */
export function evidenceIn(bytes: Buffer): Buffer {
  if (isAscii(bytes)) return Buffer.alloc(0);
  const words: string[] = [];
  let length = 0;
  for (const [word] of bytes.toString("latin1").matchAll(/[0-:<-\xff]+/g)) {
    if (!/[\x80-\xff]/.test(word)) continue;
    words.push(word.slice(Math.max(0, word.search(/[\x80-\xff]/) - 32)).slice(0, EVIDENCE_BYTES), " ");
    if ((length += word.length) > EVIDENCE_BYTES) break;
  }
  return Buffer.from(words.join(""), "latin1");
}

export function isAmple(evidence: Buffer): boolean {
  return evidence.length >= EVIDENCE_BYTES;
}

/** Tab-separated fields with an escaped zero byte and other control bytes: BLOBs, which no code page may touch. */
export function isBinaryDump(bytes: Buffer): boolean {
  // eslint-disable-next-line no-control-regex -- they are the sign
  return bytes.includes("\t") && bytes.includes("\\0") && /[\x02-\x08\x0e-\x19]|\x1a./s.test(bytes.toString("latin1"));
}

/**
 * The likeliest encoding and, unless that is UTF-8, the next that gives other text. Other encodings form UTF-8
 * characters only by chance, so a few stray bytes among many of those are damage.
 */
export async function guessEncoding(evidence: Buffer): Promise<[string, string?]> {
  if (isUtf8(evidence)) return [UTF_8];
  const bytes = evidence.toString("latin1");
  const strays = count(bytes.replace(UTF_8_CHARACTER, ""), /[\x80-\xff]/g);
  if (count(bytes, UTF_8_CHARACTER) >= strays) return [UTF_8];
  const { default: iconv } = await import("iconv-lite");
  const [codePage = WESTERN, ...ranked] = await rankCodePages(evidence, count(bytes, /[\x80-\xff]/g));
  const text = iconv.decode(evidence, codePage);
  const other = [...ranked, ...LATIN, ...OTHER_SCRIPTS].find((name) => iconv.decode(evidence, name) !== text);
  // Mixed text is read as UTF-8, which faults the other rows; a code page would garble these without a sign.
  return LATIN.includes(codePage) && UTF_8_IN_A_WORD.test(bytes) ? [UTF_8] : [codePage, other ?? "cp850"];
}

/** First the code page in which the words look least odd; letter statistics settle what that leaves open. */
async function rankCodePages(evidence: Buffer, highBytes: number): Promise<string[]> {
  const { default: iconv } = await import("iconv-lite");
  const oddness = (encoding: string): number => count(iconv.decode(evidence, encoding), ODDITIES) / highBytes;
  const looksWestern = oddness(WESTERN) < 0.02;
  if (looksWestern && highBytes < FEWEST_FOR_STATISTICS) return [WESTERN];

  const confidence = await confidences(evidence);
  const trust = highBytes < FEWEST_FOR_STATISTICS / 2 ? 0 : 1;
  const candidates = looksWestern ? LATIN : [...LATIN, ...OTHER_SCRIPTS];
  const scores = candidates.map((encoding) => {
    const habit = encoding === WESTERN ? 0.2 : 0;
    // A Western file may list names from everywhere, so mixed alphabets count only once it is in doubt.
    const mixed = looksWestern || !LATIN.includes(encoding) ? 0 : foreignLetters(iconv.decode(evidence, encoding));
    return trust * (confidence.get(encoding) ?? 0) + habit - 4 * oddness(encoding) - mixed / highBytes;
  });
  return candidates.toSorted((a, b) => scores[candidates.indexOf(b)]! - scores[candidates.indexOf(a)]!);
}

/** How many letters lie outside the alphabet that fits best. */
function foreignLetters(text: string): number {
  const letters = text.toLowerCase().match(/[^\P{L}a-z]/gu) ?? [];
  return Math.min(...ALPHABETS.map((alphabet) => letters.filter((letter) => !alphabet.includes(letter)).length));
}

async function confidences(evidence: Buffer): Promise<Map<string, number>> {
  const { analyse } = await import("chardet");
  const byEncoding = new Map<string, number>();
  for (const match of analyse(evidence).reverse()) {
    const name = match.name.toLowerCase();
    for (const encoding of SUPERSETS[name] ?? [name]) byEncoding.set(encoding, match.confidence / 100);
  }
  return byEncoding;
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}
