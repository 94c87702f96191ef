import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import * as sdk from "@aws-sdk/client-s3";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { startHttpFaults } from "../../scripts/lib/http-faults.js";
import { ensureCeph, startS3Server } from "../../scripts/lib/s3-server.js";
import { moveInput } from "../../src/store/move-input.js";
import { Bucket } from "../../src/store/s3/bucket.js";
import { moveObject } from "../../src/store/s3/move-object.js";
import { list, textOf, withoutNetworkSettings } from "../store/support.js";
import { runCli, spawnCli } from "../support/cli.js";
import { fixture, tempFolder } from "../support/files.js";
import { count, csvOf, lines, manyRows } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { ARROW_AND_AVRO } from "../support/typed-files.js";

const hasCeph = ensureCeph();
if (!hasCeph) console.warn("The S3 tests are skipped: Ceph could not be installed.");

const SLOW_DOWN = { status: 503, body: "<Error><Code>SlowDown</Code><Message>Reduce your rate</Message></Error>" };
const DENIED = { status: 403, body: "<Error><Code>AccessDenied</Code></Error>" };
const BIG = manyRows(60_000);

describe.skipIf(!hasCeph)("S3", () => {
  const db = useDatabase();
  let server, proxy, bucket: string, env: Record<string, string>;

  beforeAll(async () => void (server = await startS3Server()), 300_000);
  afterAll(() => server?.stop());
  withoutNetworkSettings();
  beforeEach(async () => {
    [proxy, bucket] = [await startHttpFaults(server), await server.createBucket()];
    env = { ...server.env, AWS_ENDPOINT_URL: proxy.url };
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  });
  afterEach(() => proxy.stop());

  const at = (key: string) => `s3://${bucket}/${key}`;
  const call = (name: string, input = {}) =>
    server.client.send(new sdk[`${name}Command`]({ Bucket: bucket, ...input }));
  const put = (objects: Record<string, string | Buffer>) =>
    Promise.all(Object.entries(objects).map(([Key, Body]) => call("PutObject", { Key, Body: Buffer.from(Body) })));
  const get = async (Key: string) => (await call("GetObject", { Key })).Body.transformToString("latin1");
  const keys = async () => ((await call("ListObjectsV2")).Contents ?? []).map(({ Key }) => Key);
  const uploads = async () => (await call("ListMultipartUploads")).Uploads ?? [];
  const listed = async (key: string, options = {}) =>
    (await list(at(key), options)).names.map((name) => name.slice(at("").length));
  const cli = (command: string, ...args: string[]) => runCli([command, ...db.flags, "--table", "t", ...args], { env });
  const isDownload = ({ method, url }) => method === "GET" && !url.includes("list-type");
  const downloads = () => proxy.requests.filter(isDownload);
  /** The first requests that pass `test` get these faults, in order. */
  const inject = (test, ...faults) => (proxy.fault = (request) => (test(request) ? faults.shift() : undefined));

  describe("listing", () => {
    test("takes objects, prefixes and patterns as it takes files", async () => {
      await put({
        out: "",
        "out/": "",
        "out/_SUCCESS": "",
        "out/k=a%2Fb/p.csv": "id\n1\n",
        "out/k=c/p.csv": "id\n2\n",
        "outer.csv": "id\n3\n",
      });
      const parts = ["out/k=a%2Fb/p.csv", "out/k=c/p.csv"];
      for (const input of ["out", "out/", "out/*/*.csv", "out/k=*", "*/**/p.csv"])
        expect(await listed(input)).toEqual(parts);
      expect(await listed("")).toEqual([...parts, "outer.csv"]);
      expect(await listed("out*.csv")).toEqual(["outer.csv"]);
      expect(await cli("load", "--quiet", at("out/"))).toMatchObject({ status: 0, stderr: "" });
      expect(await lines(db)).toEqual(["1 a/b", "2 c"]);
    });

    test("takes any characters in a key", async () => {
      const names = [
        "a b",
        "a+b",
        "100%",
        "%41",
        "a?b#c",
        "é☃𝄞",
        "a&<b>'\"",
        "a\\b",
        "t\tn\nr\r",
        "\x01",
        "a//b",
        "a[1]",
        "*",
        " x ",
        "a/b..",
      ];
      await put(Object.fromEntries(names.map((name) => [`d/${name}`, encodeURIComponent(name)])));
      const { listed: inputs } = await list(at("d/"));
      const read = await Promise.all(inputs.map(async ({ stored }) => [stored.name, await textOf(stored)]));
      expect(read.sort()).toEqual(names.map((name) => [at(`d/${name}`), encodeURIComponent(name)]).sort());
      for (const name of names) expect(await listed(`d/${name}`)).toEqual([`d/${name}`]);
      for (const { stored } of inputs) await moveInput(stored, at("done"), {});
      expect((await listed("")).sort()).toEqual(names.map((name) => `done/${name}`).sort());
    });

    test("goes past 1,000 keys, and past a cut page", async () => {
      for (let from = 0; from < 1050; from += 50)
        await put(Object.fromEntries(Array.from({ length: 50 }, (_, n) => [`d/k=${n}/${from}.csv`, "x"])));
      inject(({ url }) => url.includes("continuation-token"), { cutAfter: 500 }, SLOW_DOWN);
      expect(new Set(await listed("d/")).size).toBe(1050);
      expect(proxy.requests.length).toBeLessThan(20);
    });

    test.each(["t", "t/k=1/", "t/*/p*.parquet", "*/k=1/*"])("refuses a Delta table as %s", async (input) => {
      await put({ "t/_delta_log/0.json": "{}", "t/k=1/p.parquet": "x" });
      await expect(listed(input)).rejects.toMatchObject({ code: "INPUT_UNSUPPORTED" });
    });

    test("knows what is missing, empty and young", async () => {
      await put({ "in/a.csv": "id\n1\n", "zero.csv": "" });
      for (const input of ["b.csv", "none/", "in/*.tsv"])
        await expect(listed(input)).rejects.toMatchObject({ code: "INPUT_NOT_FOUND" });
      await expect(list("s3://no-such-bucket/a/", { allowEmpty: true })).rejects.toThrow("NoSuchBucket");
      for (const input of ["none/", "in/*.tsv", "zero.csv"])
        expect(await listed(input, { allowEmpty: true })).toEqual([]);
      for (const input of ["in/", "in/a.csv"]) expect(await listed(input, { minAge: 3600 })).toEqual([]);
    });
  });

  describe("credentials", () => {
    test("a wrong secret is named, and not shown", async () => {
      await put({ "a.csv": "id\n1\n" });
      const { status, stderr } = await runCli(["ddl", at("a.csv")], {
        env: { ...env, AWS_SECRET_ACCESS_KEY: "hunter2" },
      });
      expect([status, stderr]).toEqual([1, expect.stringContaining("SignatureDoesNotMatch")]);
      expect(stderr).not.toContain("hunter2");
    });

    test("come from a profile, or are left out for a public object", async () => {
      await call("PutObject", { Key: "a.csv", Body: "id\n1\n", ACL: "public-read" });
      const home = tempFolder({
        ".aws/config": `[profile p]\nregion = us-east-1\nendpoint_url = ${proxy.url}\naws_access_key_id = ${env.AWS_ACCESS_KEY_ID}\naws_secret_access_key = ${env.AWS_SECRET_ACCESS_KEY}\n`,
      });
      const bare = { AWS_EC2_METADATA_DISABLED: "true", AWS_ENDPOINT_URL: proxy.url };
      const ddl = (env, ...flags) => runCli(["ddl", ...flags, at("a.csv")], { env });
      expect(await ddl({ ...bare, HOME: home.dir, AWS_PROFILE: "p" })).toMatchObject({ status: 0, stderr: "" });
      expect(await ddl(bare)).toMatchObject({ status: 1, stderr: expect.stringContaining("--no-sign-request") });
      expect(await ddl(bare, "--no-sign-request")).toMatchObject({ status: 0, stderr: "" });
    });

    test("are signed for the region that the server names", async () => {
      await put({ "a.csv": "id\n1\n" });
      vi.stubEnv("AWS_REGION", "eu-west-1");
      const moved = { status: 301, headers: { "x-amz-bucket-region": "us-east-1" } };
      proxy.fault = ({ headers }) => (headers.authorization.includes("eu-west-1") ? moved : undefined);
      expect(await textOf((await list(at("a.csv"))).stored)).toBe("id\n1\n");
      expect(proxy.requests.length).toBe(3);
    });
  });

  describe("downloading", () => {
    test("loads Arrow and Avro", async () => {
      await put(ARROW_AND_AVRO);
      expect(await cli("load", "--quiet", at(""))).toMatchObject({ status: 0, stderr: "" });
      expect(await lines(db)).toEqual(["1", "2", "3"]);
    });

    test("takes each byte once for all passes, and leaves no file", async () => {
      const parquet = readFileSync(fixture("products.parquet"));
      await put({ "a.csv": BIG, "p.parquet": parquet });
      env.TMPDIR = tempFolder().dir;
      expect((await cli("load", "--once", "--chunk-rows", "25000", at("a.csv"))).status).toBe(0);
      expect((await cli("load", "--table", "p", at("p.parquet"))).status).toBe(0);
      expect(await lines(db, "SELECT COUNT(DISTINCT id), SUM(LENGTH(s)) FROM t")).toEqual(["60000 5400000"]);
      expect(await count(db, "p")).toBeGreaterThan(0);
      expect(downloads().reduce((sum, { bytes }) => sum + bytes, 0)).toBe(BIG.length + parquet.length);
      expect(readdirSync(env.TMPDIR)).toEqual([]);
    });

    test("resumes after cuts, silence and throttling", async () => {
      await put({ "a.csv": BIG });
      inject(
        isDownload,
        SLOW_DOWN,
        { cutAfter: 1000 },
        undefined,
        { stallAfter: 300_001 },
        { loseReply: true },
        undefined,
        { cutAfter: 7 },
      );
      expect(await textOf((await list(at("a.csv"), { httpTimeout: 2 })).stored)).toBe(BIG);
    });

    test("commits nothing where the rest never comes", async () => {
      await db.sql("CREATE TABLE t (id INT, s TEXT)");
      await put({ "a.csv": BIG });
      proxy.fault = ({ headers }) => (/=\d{7}/.test(headers.range) ? { cutAfter: 0 } : undefined);
      const { status, stderr } = await cli("load", "--http-retries", "1", at("a.csv"));
      expect([status, stderr, await count(db)]).toEqual([1, expect.stringContaining("tried 2 times"), 0]);
    });

    test.each([false, true])("never mixes two versions (versioning: %s)", async (isVersioned) => {
      if (isVersioned) await call("PutBucketVersioning", { VersioningConfiguration: { Status: "Enabled" } });
      await put({ "a.csv": BIG });
      proxy.fault = async () => void (downloads().length === 2 && (await put({ "a.csv": BIG.replaceAll("x", "y") })));
      const reading = textOf((await list(at("a.csv"))).stored);
      if (isVersioned) expect(await reading).toBe(BIG);
      else await expect(reading).rejects.toMatchObject({ code: "INPUT_CHANGED" });
    });

    test("--once skips a loaded object unread, and loads one that changed", async () => {
      await put({ "in/a.csv": "id\n1\n", "in/b.csv": "id\n2\n" });
      await cli("load", "--once", at("in/"));
      await put({ "in/b.csv": "id\n3\n", "in/copy.csv": "id\n1\n" });
      proxy.requests.length = 0;
      expect((await cli("load", "--once", at("in/"))).status).toBe(0);
      expect(
        downloads()
          .map(({ url }) => /\w+\.csv/.exec(url)![0])
          .sort(),
      ).toEqual(["b.csv", "copy.csv"]);
      proxy.requests.length = 0;
      expect((await cli("load", "--once", at("in/"))).status).toBe(0);
      expect([downloads(), await lines(db)]).toEqual([[], ["1", "2", "3"]]);
      expect((await runCli(["table", "truncate", ...db.flags, "--table", "t", "--yes"])).status).toBe(0);
      await cli("load", "--once", at("in/"));
      expect(await lines(db)).toEqual(["1", "3"]);
    });

    test("--shard takes only its own objects", async () => {
      await db.sql("CREATE TABLE t (id INT)");
      await put(Object.fromEntries([0, 1, 2, 3, 4].map((id) => [`in/${id}.csv`, `id\n${id}\n`])));
      expect((await cli("load", "--shard", "1/2", at("in/"))).status).toBe(0);
      expect([downloads().length, await lines(db)]).toEqual([2, ["1", "3"]]);
    });
  });

  describe("moving", () => {
    test("keeps folders, replaces nothing, and is not read again", async () => {
      await db.sql("CREATE TABLE t (id INT)");
      await put({ "in/x/a.csv": "id\n1\n", "in/b.csv": "id\nx\n", "in/done/x/a.csv": "id\n0\n" });
      const flags = ["--move-to", at("in/done"), "--move-failed-to", at("failed/"), "--allow-empty", at("in/")];
      expect([(await cli("load", ...flags)).status, (await cli("load", ...flags)).status]).toEqual([3, 0]);
      expect(await keys()).toEqual(["failed/b.csv", "in/done/x/a.1.csv", "in/done/x/a.csv"]);
      expect([await get("in/done/x/a.1.csv"), await lines(db)]).toEqual(["id\n1\n", ["1"]]);
    });

    test("leaves an object that changed", async () => {
      await put({ "in/a.csv": "old" });
      const { stored } = await list(at("in/"));
      await put({ "in/a.csv": "new" });
      expect([await moveInput(stored, at("done"), {}), await keys()]).toEqual([undefined, ["in/a.csv"]]);
    });

    test("makes one copy through lost replies and a failed attempt", async () => {
      await call("PutObject", { Key: "in/a.csv", Body: "x", ContentType: "text/csv", Metadata: { owner: "shop" } });
      const { stored } = await list(at("in/"));
      inject(({ method }) => method === "PUT" || method === "DELETE", { loseReply: true }, undefined, DENIED, {
        loseReply: true,
      });
      expect([await moveInput(stored, at("done"), {}), await keys()]).toEqual([undefined, ["done/a.csv", "in/a.csv"]]);
      expect([await moveInput(stored, at("done"), {}), await keys()]).toEqual([at("done/a.csv"), ["done/a.csv"]]);
      expect(await call("HeadObject", { Key: "done/a.csv" })).toMatchObject({
        ContentType: "text/csv",
        Metadata: { owner: "shop" },
      });
    });

    test("copies in parts what is too large for one request", async () => {
      const bytes = randomBytes(11 << 20);
      await put({ a: bytes });
      const store = new Bucket(bucket, {}, {});
      await moveObject(store, (await store.list("a")).objects[0], store, "done/a", 5 << 20);
      expect([await keys(), (await get("done/a")) === bytes.toString("latin1")]).toEqual([["done/a"], true]);
    });
  });

  describe("unload", () => {
    const isPart = ({ url }) => url.includes("partNumber");
    const fill = (rows: number) =>
      db.sql(
        `CREATE TABLE t (id INT PRIMARY KEY, s TEXT) SELECT seq AS id, REPEAT('x', 200) AS s FROM seq_1_to_${rows}`,
      );

    test("writes a whole object through throttling and lost replies", async () => {
      await fill(100_000);
      const seen = new Set();
      proxy.fault = ({ method, url }) => {
        if (method === "GET" || method === "HEAD" || seen.size === seen.add(url).size) return undefined;
        return url.includes("partNumber=2") ? SLOW_DOWN : { loseReply: true };
      };
      expect((await cli("unload", "-o", at("a b.csv"))).status).toBe(0);
      expect((await get("a b.csv")) === csvOf("id,s", 100_000, (n) => `${n + 1},${"x".repeat(200)}`)).toBe(true);
      expect(await uploads()).toEqual([]);
    });

    test.each(["a.parquet", "a.jsonl.gz", "parts/"])("%s loads back", async (key) => {
      await fill(10);
      expect((await cli("unload", "-o", at(key))).status).toBe(0);
      await cli("load", "--table", "u", at(key));
      expect(await lines(db, "SELECT * FROM u")).toEqual(await lines(db));
    });

    test("writes an object of no bytes", async () => {
      await fill(1);
      expect((await cli("unload", "--where", "0", "-o", at("a.jsonl"))).status).toBe(0);
      expect(await get("a.jsonl")).toBe("");
    });

    test("leaves the old object and no upload after a refusal, a bad query or a signal", async () => {
      await fill(100_000);
      await put({ "a.csv": "old" });
      inject(isPart, undefined, DENIED);
      expect(await cli("unload", "-o", at("a.csv"))).toMatchObject({
        status: 1,
        stderr: expect.stringContaining("AccessDenied"),
      });
      expect((await cli("unload", "--where", "nonsense", "-o", at("a.csv"))).status).toBe(1);
      const { child, result } = spawnCli(["unload", ...db.flags, "--table", "t", "-o", at("a.csv")], { env });
      proxy.fault = (request) => void (isPart(request) && !child.killed && child.kill("SIGTERM"));
      expect((await result).status).toBe(143);
      expect([await get("a.csv"), await uploads()]).toEqual(["old", []]);
    });

    test("replaces its own parts only, and an interrupted replacement shows", async () => {
      await fill(10);
      await put({ "p/other.csv": "id\n0\n" });
      const unload = (rows: number) => cli("unload", "--max-file-rows", `${rows}`, "-o", at("p/"));
      await unload(3);
      const old = await keys();
      inject(isPart, undefined, DENIED);
      expect([(await unload(5)).status, await keys(), await uploads()]).toEqual([1, old, []]);
      inject(({ method }) => method === "DELETE", DENIED);
      expect((await unload(5)).status).toBe(1);
      expect((await list(at("p/"))).warnings()).toMatchObject([{ code: "INPUT_INCOMPLETE" }]);
      expect((await unload(5)).status).toBe(0);
      expect(await keys()).toEqual(["p/other.csv", "p/part-00000-cs-export.csv", "p/part-00001-cs-export.csv"]);
    });
  });
});
