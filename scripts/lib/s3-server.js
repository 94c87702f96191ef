import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { CreateBucketCommand, S3Client } from "@aws-sdk/client-s3";
import { installPackages } from "./install-package.js";
import { findProgram, SetupError } from "./programs.js";
import { scratchFolder } from "./scratch.js";
import { freePort } from "./server.js";

const HOST = "127.0.0.1";
const PROGRAMS = ["ceph", "ceph-mon", "ceph-osd", "monmaptool", "radosgw", "radosgw-admin"];
const START_TIMEOUT_MS = 120_000;
const CREDENTIALS = { accessKeyId: "made-up-key", secretAccessKey: "made-up-secret" };

/** Installs Ceph where it can, and says whether it is there. */
export function ensureCeph() {
  const isThere = () => PROGRAMS.every((name) => findProgram(name));
  if (!isThere()) installPackages("radosgw", "ceph-mon", "ceph-osd");
  return isThere();
}

/**
 * Starts a real S3 server on a free loopback port: Ceph's gateway, over one node that keeps its data in memory.
 * It is stopped and removed by `stop()`, or else when this process ends.
 *
 * `env` points a command at it, and keeps that from looking for credentials elsewhere. `client` is the SDK's.
 */
export async function startS3Server() {
  if (!ensureCeph()) throw new SetupError("Ceph is needed. On Debian: apt-get install radosgw ceph-mon ceph-osd");
  const scratches = [scratchFolder("ceph")];
  const folder = scratches[0].path;
  const stop = async () => {
    for (const scratch of scratches.toReversed()) await scratch.remove();
  };
  const env = { PATH: "/usr/bin:/bin", CEPH_CONF: join(folder, "ceph.conf") };
  const run = (name, ...args) => promisify(execFile)(findProgram(name), args, { env, timeout: START_TIMEOUT_MS });

  async function serve(name, args, port) {
    const child = spawn(findProgram(name), ["-f", ...args], { env, detached: true, stdio: "ignore" });
    child.unref();
    scratches.push(scratchFolder(name));
    scratches.at(-1).guard(child);
    await once(child, "spawn");
    for (const deadline = Date.now() + START_TIMEOUT_MS; port && !isListening(child.pid, port); await sleep(100)) {
      if (child.exitCode === null && child.signalCode === null && Date.now() < deadline) continue;
      throw new SetupError(`${name} did not start:\n${readFileSync(join(folder, "log"), "utf8").slice(-2000)}`);
    }
  }

  try {
    const [cluster, disk, map] = [randomUUID(), randomUUID(), join(folder, "monmap")];
    for (const name of ["mon", "osd", "rgw"]) mkdirSync(join(folder, name));
    const monitorPort = await freePort();
    const monitor = `v2:${HOST}:${monitorPort}`;
    writeFileSync(env.CEPH_CONF, configuration(folder, cluster, monitor));
    await run("monmaptool", "--create", "--addv", "a", `[${monitor}]`, "--fsid", cluster, map);
    await run("ceph-mon", "--mkfs", "-i", "a", "--monmap", map);
    await serve("ceph-mon", ["-i", "a"], monitorPort);
    await run("ceph", "osd", "new", disk);
    await run("ceph-osd", "-i", "0", "--mkfs", "--osd-uuid", disk, "--no-mon-config");
    await serve("ceph-osd", ["-i", "0"]);
    const keys = ["--access-key", CREDENTIALS.accessKeyId, "--secret-key", CREDENTIALS.secretAccessKey];
    await run("radosgw-admin", "user", "create", "--uid", "test", "--display-name", "test", ...keys);
    const port = await freePort();
    await serve("radosgw", [`--rgw-frontends=beast endpoint=${HOST}:${port}`], port);
    return { ...accessTo(port), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function accessTo(port) {
  const url = `http://${HOST}:${port}`;
  const region = "us-east-1";
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const client = new S3Client({
    endpoint: url,
    region,
    credentials: { ...CREDENTIALS },
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
  });
  return {
    host: HOST,
    port,
    url,
    client,
    env: {
      AWS_ENDPOINT_URL: url,
      AWS_REGION: region,
      AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: "true",
    },
    async createBucket(name = `bucket-${randomUUID().slice(0, 8)}`) {
      await client.send(new CreateBucketCommand({ Bucket: name }));
      return name;
    },
  };
}

/** That very process: a port that was free a moment ago may be another's by now. */
function isListening(pid, port) {
  try {
    const address = `0100007F:${port.toString(16).toUpperCase().padStart(4, "0")}`;
    const sockets = readFileSync("/proc/net/tcp", "utf8")
      .split("\n")
      .map((line) => line.trim().split(/\s+/));
    const inode = sockets.find(([, local, , state]) => local === address && state === "0A")?.[9];
    return readdirSync(`/proc/${pid}/fd`).some((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`) === `socket:[${inode}]`);
  } catch {
    return false;
  }
}

function configuration(folder, cluster, monitor) {
  const settings = {
    fsid: cluster,
    mon_host: monitor,
    public_addr: HOST,
    cluster_addr: HOST,
    ms_bind_msgr1: false,
    ms_mon_client_mode: "crc",
    ...Object.fromEntries(["cluster", "service", "client"].map((party) => [`auth_${party}_required`, "none"])),
    auth_allow_insecure_global_id_reclaim: false,
    // One copy of everything, in one placement group.
    ...Object.fromEntries(["size", "min_size", "pg_num", "pgp_num"].map((name) => [`osd_pool_default_${name}`, 1])),
    osd_pool_default_pg_autoscale_mode: "off",
    osd_crush_chooseleaf_type: 0,
    rgw_rados_pool_pg_num_min: 1,
    // The gateway makes its pools one after another, and each waits for the monitor.
    paxos_propose_interval: 0.02,
    paxos_min_wait: 0.01,
    mon_data_avail_crit: 1,
    osd_objectstore: "memstore",
    memstore_device_bytes: 2 ** 32,
    osd_class_update_on_start: false,
    rgw_thread_pool_size: 16,
    admin_socket: "",
    run_dir: folder,
    crash_dir: folder,
    log_file: join(folder, "log"),
    mon_cluster_log_file: join(folder, "cluster.log"),
    ...Object.fromEntries(["mon", "osd", "rgw"].map((daemon) => [`${daemon}_data`, join(folder, daemon)])),
  };
  return `[global]\n${Object.entries(settings)
    .map(([name, value]) => `${name} = ${value}\n`)
    .join("")}`;
}
