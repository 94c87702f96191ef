import { requirePackage } from "../base/require-package.js";

/**
 * What a comment keeps of the source name of a database, table or column. It is a stored format, described in
 * docs/tables.md: `[cs-export:1 NAME]`, or `[cs-export:1#DIGEST]` where the name would not fit.
 */
export interface NameRecord {
  name?: string;
  digest?: string;
  /** Set, alone, on a record that this release cannot read. */
  laterVersion?: number;
}

const VERSION = 1;
const RECORD = /\[cs-export:(\d+)([ #]?)([^\]]*)\]/;
const DIGEST_DIGITS = 12;
/**
 * Comments hold nothing above U+FFFF. ColumnStore's parser refuses quotes and `?`, and engines act on `word=value`
 * and, in ColumnStore, on a few bare words.
 */
const UNSAFE =
  /[%'"`\\;=?[\]\p{C}\u{10000}-\u{10ffff}]|[^\S ]|a(?=utoincrement|lter\s+table)|c(?=ompression)|s(?=chema\s+sync)/giu;

export function recordText({ name, digest }: NameRecord): string {
  if (name === undefined) return `[cs-export:${VERSION}#${digest}]`;
  const escape = (character: string): string =>
    Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&");
  return `[cs-export:${VERSION} ${name.replace(UNSAFE, escape)}]`;
}

/** The record may stand anywhere in the comment. */
export function parseRecord(comment: string | null | undefined): NameRecord | undefined {
  const [, version, mark, text = ""] = RECORD.exec(comment ?? "") ?? [];
  if (version === undefined) return undefined;
  if (Number(version) !== VERSION) return { laterVersion: Number(version) };
  if (mark === "#") return { digest: text };
  return { name: text.replace(/(%[\dA-F]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString()) };
}

/** The name itself where its record takes at most `room` characters, and otherwise its digest. */
export function recordOf(name: string, room: number): NameRecord {
  const isWellFormed = Buffer.from(name).toString() === name;
  return isWellFormed && recordText({ name }).length <= room ? { name } : { digest: digestOf(name) };
}

export function digestOf(name: string): string {
  const { createHash } = requirePackage<typeof import("node:crypto")>("node:crypto");
  return createHash("sha256").update(name.normalize("NFC")).digest("hex").slice(0, DIGEST_DIGITS);
}

export function isRecordOf({ name, digest }: NameRecord, wanted: string): boolean {
  return digest === undefined ? name?.normalize("NFC") === wanted.normalize("NFC") : digest === digestOf(wanted);
}
