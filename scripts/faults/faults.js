import { setTimeout as sleep } from "node:timers/promises";

const FINAL_STATEMENT = /^(COMMIT|RENAME|INSERT INTO \S+ \(.*\) SELECT)/;
const NEVER = new Promise(() => {});

/**
 * Each starts its fault at a moment drawn from `random`, and resolves once it has struck. It may set `scene.repair`,
 * which runs when the loader has ended.
 */
export const FAULTS = {
  "loader killed": (scene) => atRandomByte(scene).then(() => scene.loader.kill("SIGKILL")),
  "loader terminated": (scene) => atRandomByte(scene).then(() => scene.loader.kill("SIGTERM")),
  "connection cut": ({ proxy, random, bytes }) => proxy.cutAfterBytes(Math.floor(random() * bytes)),
  "cut before a commit": ({ proxy, random }) => proxy.cutBefore(FINAL_STATEMENT, { skip: Math.floor(2 * random()) }),
  "commit's reply lost": ({ proxy, random }) => proxy.cutAfter(FINAL_STATEMENT, { skip: Math.floor(2 * random()) }),
  "server killed": async (scene) => {
    await atRandomByte(scene);
    const restarted = scene.server.kill().then(() => scene.server.restart());
    scene.repair = () => restarted;
  },
  "column added": altering("ADD COLUMN added INT", "DROP COLUMN added"),
  // The server allows it until the last rows are in, as only they have a tail.
  "column narrowed": altering("MODIFY tail VARCHAR(2)", "MODIFY tail VARCHAR(255)"),
};

function altering(change, undo) {
  return async (scene) => {
    await atRandomByte(scene);
    const succeeds = scene.sql(`ALTER TABLE t ${change}`).then(
      () => true,
      () => false,
    );
    scene.repair = async () => (await succeeds) && scene.sql(`ALTER TABLE t ${undo}`);
    if (!(await succeeds)) await NEVER;
  };
}

/** Never resolves if the loader ends first. A short random delay follows, to land between any two packets. */
async function atRandomByte({ proxy, loader, random, bytes }) {
  const [limit, delay] = [proxy.clientBytes + random() * bytes, 20 * random()];
  const isRunning = () => loader.exitCode === null && loader.signalCode === null;
  while (proxy.clientBytes < limit && isRunning()) await sleep(1);
  await sleep(delay);
  if (!isRunning()) await NEVER;
}
