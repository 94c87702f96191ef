import { createHash, randomBytes } from "node:crypto";
import { CsExportError, hasCode } from "../base/errors.js";
import { inform, type TaskOptions } from "../base/task.js";
import type { Session } from "./session.js";

/**
 * Loaders coordinate through the server's named locks, which need no privilege and end with their connection.
 * The names are shared with other releases that may run at the same time, so they never change.
 */
export function lockName(...parts: (string | number)[]): string {
  return `cs-export:${createHash("sha1").update(JSON.stringify(parts)).digest("hex")}`;
}

export interface LockWait {
  seconds: number;
  task: TaskOptions;
}

const SILENT_WAIT_SECONDS = 1;

/** `holder` completes "waiting for …". Returns false where the server has no named locks. */
export async function acquireLock(session: Session, name: string, holder: string, wait: LockWait): Promise<boolean> {
  const tryFor = async (seconds: number): Promise<boolean> =>
    (await session.value(`SELECT GET_LOCK('${name}', ${seconds})`)) === "1";
  try {
    if (await tryFor(Math.min(SILENT_WAIT_SECONDS, wait.seconds))) return true;
  } catch (error) {
    if (hasCode(error, "SERVER_ERROR")) return false;
    throw error;
  }
  // An interrupted GET_LOCK answers NULL and no error; a further call notices the abort.
  if (await tryFor(0)) return true;
  inform(wait.task, `waiting up to ${wait.seconds} s for ${holder}`);
  if ((await tryFor(Math.max(0, wait.seconds - SILENT_WAIT_SECONDS))) || (await tryFor(0))) return true;
  throw new CsExportError("LOCK_TIMEOUT", `waited ${wait.seconds} s for ${holder}`, {
    hint: "Raise --lock-wait, or run again later.",
  });
}

export async function releaseLock(session: Session, name: string): Promise<void> {
  await session.attempt(`SELECT RELEASE_LOCK('${name}')`);
}

export async function withLock<T>(
  session: Session,
  name: string,
  holder: string,
  wait: LockWait,
  work: () => Promise<T>,
): Promise<T> {
  await acquireLock(session, name, holder, wait);
  try {
    return await work();
  } finally {
    await releaseLock(session, name);
  }
}

const tokens = new WeakMap<Session, string>();

/** Marks what a session leaves on the server. Others can tell from the token whether that session still lives. */
export async function ownerToken(session: Session): Promise<string> {
  let token = tokens.get(session);
  if (token === undefined) {
    tokens.set(session, (token = randomBytes(8).toString("hex")));
    await session.attempt(`SELECT GET_LOCK('${lockName("owner", token)}', 0)`);
  }
  return token;
}

/** The id of the connection that owns the token, or null once it has ended. */
export async function ownerConnection(session: Session, token: string): Promise<string | null> {
  return session.value(`SELECT IS_USED_LOCK('${lockName("owner", token)}')`);
}

/** After a cut connection the server may not know yet that its client is gone, and keeps its locks. */
export async function endLostSession(session: Session, lost: Session): Promise<void> {
  const token = tokens.get(lost);
  const id = token && (await ownerConnection(session, token).catch(() => null));
  if (id) await session.attempt(`KILL CONNECTION ${Number(id)}`);
}
