import { CsExportError, hasCode } from "../base/errors.js";
import { inform, type TaskOptions } from "../base/task.js";
import { ownerIdSql } from "./session-owner.js";
import type { Session } from "./session.js";

export { lockName } from "./lock-name.js";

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

/** Marks what a session leaves on the server. Others can tell from the token whether that session still lives. */
export function ownerToken(session: Session): Promise<string> {
  return Promise.resolve(session.owner.token);
}

/** The id of the connection that owns the token on this server, or null. */
async function ownerConnection(session: Session, token: string): Promise<string | null> {
  return session.value(ownerIdSql(token));
}

/** Whether the token's session is proved to have ended. Of one on another node of a cluster, nothing can be known. */
export async function isOwnerGone(session: Session, token: string): Promise<boolean> {
  const { holdsLock, cluster, node } = session.owner;
  return holdsLock && (!cluster || token.startsWith(node)) && (await ownerConnection(session, token)) === null;
}

/** After a cut connection the server may not know yet that its client is gone, and keeps its locks. */
export async function endLostSession(session: Session, lost: Session): Promise<void> {
  const id = await ownerConnection(session, lost.owner.token).catch(() => null);
  if (id) await session.attempt(`KILL CONNECTION ${Number(id)}`);
}
