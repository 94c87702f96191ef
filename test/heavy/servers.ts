import { afterAll, beforeAll, beforeEach } from "vitest";
import { startCluster, whyNoGalera } from "../../scripts/lib/galera.js";
import { startMysql, whyNoMysql } from "../../scripts/lib/mysql.js";

const SETUP_TIMEOUT_MS = 600_000;

/** A MySQL 5.7 for the enclosing file or `describe`, whose tests are skipped where it cannot be had. Returns its URL. */
export function useMysql(...options: string[]): () => string {
  const started = useService("MySQL 5.7", whyNoMysql, () =>
    startMysql({ options: ["--innodb-flush-log-at-trx-commit=2", "--skip-name-resolve", ...options] }),
  );
  return () => started().url;
}

/** Likewise a Galera cluster. Returns its two nodes. */
export function useCluster(...options: string[]) {
  const started = useService("Galera", whyNoGalera, () => startCluster({ options }));
  return () => started().nodes;
}

function useService<Service extends { stop(): Promise<unknown> }>(
  name: string,
  whyMissing: () => string | undefined,
  start: () => Promise<Service>,
): () => Service {
  let service: Service | undefined;
  let whyNot: string | undefined;
  beforeAll(async () => {
    whyNot = whyMissing();
    if (whyNot) console.error(`The tests on ${name} are skipped: ${whyNot}`);
    else service = await start();
  }, SETUP_TIMEOUT_MS);
  beforeEach(({ skip }) => skip(whyNot !== undefined, `${name} cannot be had: ${whyNot}`));
  afterAll(async () => void (await service?.stop()));
  return () => service!;
}
