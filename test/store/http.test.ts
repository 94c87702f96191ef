import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { withoutSecrets } from "../../src/store/location.js";
import { proxyFor } from "../../src/store/remote/proxy.js";
import { readInput } from "../read/read-all.js";
import { makeCertificate } from "../support/certificates.js";
import { runCli } from "../support/cli.js";
import { fixture, tempFolder } from "../support/files.js";
import { count, csvOf, lines } from "../support/loading.js";
import { useDatabase } from "../support/server.js";
import { ARROW_AND_AVRO } from "../support/typed-files.js";
import { list, textOf, withoutNetworkSettings } from "./support.js";

withoutNetworkSettings();

const CSV = csvOf("id,s", 60_000, (id) => `${id},row ${id}`);
const CUT = CSV.indexOf("\n", 400_000) + 1;

/** `answer` gets the response, the request and its number from 0. */
async function serve(answer, tls?) {
  const requests = [];
  const handle = (request, response) => answer(response, request, requests.push(request) - 1);
  const server = tls ? createTlsServer(tls, handle) : createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  return { server, requests, host, url: `http${tls ? "s" : ""}://${host}/a.csv` };
}

const fetched = async (url: string, options = {}) => textOf((await list(url, options)).stored);
const cut = (response, headers, body: string | Buffer = CSV.slice(0, CUT)) =>
  response.writeHead(200, headers).write(body, () => response.socket.end());
const rest = (response, { headers }, etag = '"1"', body: string | Buffer = CSV, more = {}) => {
  const from = Number(/\d+/.exec(headers.range)![0]);
  const range = `bytes ${from}-${body.length - 1}/${body.length}`;
  response.writeHead(206, { etag, "content-range": range, ...more }).end(body.slice(from));
};

describe("a load", () => {
  const db = useDatabase();

  test("asks once, and shows and stores no secret", async () => {
    const { host, requests } = await serve((response) => response.end(`${CSV}x,y,z\n`));
    const [folder, temp] = [tempFolder({ token: "X-Token: hunter3\n" }), tempFolder()];
    const flags = ["--once", "--json", "--max-errors", "1", "--rejects", "bad.csv", "--log-file", "log"];
    const url = `http://me:hunter%31@${host}/t.csv?key=hunter2#hunter4`;
    const options = { cwd: folder.dir, env: { TMPDIR: temp.dir } };
    const { status, stdout, stderr } = await runCli(
      ["load", ...db.flags, ...flags, "--set", "src={path}", "--http-header", "@token", url],
      options,
    );
    expect([status, stderr]).toEqual([0, expect.any(String)]);
    expect(await lines(db, "SELECT COUNT(*), MIN(src) FROM t")).toEqual([`60000 http://${host}/t.csv`]);
    const authorization = `Basic ${btoa("me:hunter1")}`;
    expect(requests).toMatchObject([{ url: "/t.csv?key=hunter2", headers: { authorization, "x-token": "hunter3" } }]);
    const written = ["log", "bad.csv", "bad.csv.reasons.jsonl"].map(folder.read);
    expect([stdout, stderr, written, await lines(db, "SELECT * FROM cs_export_ledger")].join()).not.toContain("hunter");
    expect(readdirSync(temp.dir)).toEqual([]);
  });

  test.each([[{ "content-length": CSV.length }], [{}]])(
    "commits nothing of a body cut at a line's end: %j",
    async (headers) => {
      await db.sql("CREATE TABLE t (id INT, s TEXT)");
      const { url } = await serve((response) => cut(response, headers));
      const { status, stderr } = await runCli(["load", ...db.flags, "--table", "t", "--chunk-rows", "1000", url]);
      expect([status, stderr, await count(db)]).toEqual([1, expect.stringContaining("the connection was cut"), 0]);
    },
  );
});

test("Arrow and Avro come in one request each", async () => {
  const files = Object.values(ARROW_AND_AVRO);
  const { host, requests } = await serve((response, { url }) => response.end(files[url.slice(1)]));
  for (const index of files.keys()) expect(`${(await readInput(`http://${host}/${index}`)).rows}`).toBe(`${index + 1}`);
  expect(requests).toHaveLength(files.length);
});

test("Parquet comes in one request", async () => {
  const { url, requests } = await serve((response) => response.end(readFileSync(fixture("products.parquet"))));
  expect((await readInput(url)).rows).toEqual((await readInput(fixture("products.parquet"))).rows);
  expect(requests.length).toBe(1);
});

describe("a download that breaks off", () => {
  const head = { etag: '"1"', "content-length": CSV.length };

  test.each([
    ["with a range", rest],
    ["from the start, where ranges are ignored", (response) => response.writeHead(200, head).end(CSV)],
  ])("resumes %s", async (_, again) => {
    const { url, requests } = await serve((response, request, n) =>
      n ? again(response, request) : cut(response, head),
    );
    expect(await fetched(url)).toBe(CSV);
    expect(requests[1].headers["if-range"]).toBe('"1"');
  });

  test("resumes after silence, and inside an encoding", async () => {
    const [packed, encoding] = [gzipSync(CSV), { "content-encoding": "gzip" }];
    const { url } = await serve((response, request, n) =>
      n
        ? rest(response, request, '"1"', packed, encoding)
        : response.writeHead(200, { etag: '"1"', ...encoding }).write(packed.subarray(0, 9000)),
    );
    expect(await fetched(url, { httpTimeout: 0.5 })).toBe(CSV);
  });

  test.each([
    (response) => response.writeHead(200, { ...head, etag: '"2"' }).end(CSV),
    (response, request) => rest(response, request, '"2"'),
    (response, request) => rest(response, request, '"1"', `${CSV}1,x\n`),
  ])("is never joined to another version (%#)", async (again) => {
    const { url } = await serve((response, request, n) => (n ? again(response, request) : cut(response, head)));
    await expect(fetched(url)).rejects.toMatchObject({ code: "INPUT_CHANGED" });
  });

  const dated = { "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT", "content-length": CSV.length };
  test.each([
    ["has no date", dated, {}, CSV, Infinity, CSV.length],
    ["has no encoding", { etag: '"1"', "content-encoding": "gzip" }, { etag: '"1"' }, gzipSync(CSV), Infinity, "*"],
    ["knows no length", head, { etag: '"1"' }, CSV, Infinity, "*"],
    ["is shorter than was asked", head, { etag: '"1"' }, CSV, 100_000, CSV.length],
    ["is shorter, and no length was ever stated", { etag: '"1"' }, { etag: '"1"' }, CSV, 100_000, "*"],
  ])("takes a partial response that %s", async (_, first, later, body, most, total) => {
    const { url } = await serve((response, { headers }, n) => {
      if (n === 0) return cut(response, first, body.slice(0, 9000));
      const from = Number(/\d+/.exec(headers.range)![0]);
      const part = body.slice(from, from + most);
      const range = { "content-range": `bytes ${from}-${from + part.length - 1}/${total}` };
      response.writeHead(part.length > 0 ? 206 : 416, { ...later, ...range }).end(part);
    });
    expect(await fetched(url)).toBe(CSV);
  });

  test("stays broken for later passes", async () => {
    const { stored } = await list((await serve((response) => cut(response, { ...head, etag: 'W/"1"' }))).url);
    for (const use of [textOf, textOf, () => stored.localFile!()])
      await expect(use(stored)).rejects.toMatchObject({ code: "INPUT_UNREADABLE" });
  });
});

describe("a response", () => {
  test.each([
    [404, "INPUT_NOT_FOUND"],
    [403, "INPUT_UNREADABLE"],
    [202, "INPUT_UNREADABLE"],
    [206, "INPUT_UNREADABLE"],
    [500, "INPUT_UNREADABLE"],
  ])("of status %i is no data", async (status, code) => {
    const { url } = await serve((response) => response.writeHead(status).end("id\n1\n"));
    await expect(fetched(url, { httpRetries: 0 })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(`${status}`),
    });
  });

  test.each([
    ["text/html; charset=utf-8", "\n<h1>Please log in</h1>"],
    ["application/json", '{"error":"quota"}'],
  ])("of type %s is no CSV, unless it is", async (type, page) => {
    const { url } = await serve((response, _, n) =>
      response.writeHead(200, { "content-type": type }).end(n ? "id\n" : page),
    );
    await expect(fetched(url)).rejects.toMatchObject({ code: "INPUT_UNSUPPORTED" });
    expect(await fetched(url)).toBe("id\n");
  });

  test("of throttling is retried", async () => {
    const { url } = await serve((response, _, n) =>
      response.writeHead([429, 503, 200][n], { "retry-after": 0 }).end("id\n"),
    );
    expect(await fetched(url)).toBe("id\n");
  });

  test("that never comes ends at the time limit, or at an abort", async () => {
    const abort = new AbortController();
    const { url } = await serve((_response, request) => request.url.endsWith("?abort") && abort.abort());
    await expect(fetched(url, { httpTimeout: 0.1, httpRetries: 1 })).rejects.toThrow(
      "silent for 0.1 s (tried 2 times)",
    );
    await expect(textOf((await list(`${url}?abort`, {}, { signal: abort.signal })).stored)).rejects.toMatchObject({
      code: "ABORTED",
    });
  });

  test.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["br", brotliCompressSync],
  ])("in %s is decoded, to its very end", async (encoding, pack) => {
    const [text, headers] = [CSV.slice(0, 5000), { "content-encoding": encoding }];
    const { url } = await serve((response, _, n) =>
      response.writeHead(200, headers).end(pack(text).subarray(0, n ? -3 : undefined)),
    );
    expect(await fetched(url)).toBe(text);
    await expect(fetched(url)).rejects.toMatchObject({ code: "INPUT_UNREADABLE" });
  });

  test("without a length gives a warning", async () => {
    const { url } = await serve(({ socket }) => socket.end("HTTP/1.0 200 OK\r\n\r\nid\n1\n"));
    const { stored, warnings } = await list(url);
    expect([await textOf(stored), warnings()]).toMatchObject([
      "id\n1\n",
      [{ code: "INPUT_LENGTH_UNKNOWN", file: url }],
    ]);
  });

  test.each([
    ["ISO-8859-15", "iso-8859-15", "12 €", false],
    ['"windows-1251"', "windows-1251", "да", false],
    ["UTF-16BE", "utf-16be", "漢", false],
    ["iso-8859-1", "windows-1252", "café", false],
    ["iso-8859-1", "utf-8", "café", false],
    ["none", "utf-8", "café", false],
    ["windows-1251", "utf-8", "да", true],
    ["utf-8", "windows-1252", "café", true],
  ])("that names the character set %s, and is in %s, is read", async (charset, encoding, text, warns) => {
    const headers = { "content-type": `text/csv; charset=${charset}` };
    const { url } = await serve((response) =>
      response.writeHead(200, headers).end(iconv.encode(`id,s\n1,${text}\n`, encoding)),
    );
    const { rows, notices } = await readInput(url);
    expect([rows, notices.includes("--encoding")]).toEqual([[["1", text]], warns]);
  });

  test.each([
    ['</a?page=2>; rel="next", </a?page=9>; rel="last"', true],
    ['</a>; title="a"; REL=next', true],
    ['</a>; rel="prefetch next"', true],
    ['</a;rel=next>; rel="prev"; title="x; rel=next"', false],
  ])("with the link %s is one page of several: %s", async (link, isPaged) => {
    const { url } = await serve((response) =>
      response.writeHead(200, { link, padding: "x".repeat(17_000) }).end("id\n"),
    );
    const { stored, warnings } = await list(url);
    await textOf(stored);
    expect(warnings().map(({ code }) => code)).toEqual(isPaged ? ["INPUT_INCOMPLETE"] : []);
  });

  test("that is young or empty can be left out", async () => {
    const modified = { "last-modified": new Date().toUTCString() };
    const { url } = await serve((response, _, n) => response.writeHead(200, modified).end(n ? "" : CSV));
    expect([(await list(url, { minAge: 3600 })).names, (await list(url, { allowEmpty: true })).names]).toEqual([
      [],
      [],
    ]);
  });
});

test("credentials follow a redirect only to the same server", async () => {
  const other = await serve((response) => response.end("id\n"));
  const first = await serve((response, _, n) => response.writeHead(302, { location: n ? other.url : "/b" }).end());
  expect(await fetched(`http://me:pw@${first.host}/a`, { httpHeaders: ["X-Token: t"] })).toBe("id\n");
  const sent = [...first.requests, ...other.requests].map(({ headers }) => [headers.authorization, headers["x-token"]]);
  const both = [`Basic ${btoa("me:pw")}`, "t"];
  expect(sent).toEqual([both, both, [undefined, undefined]]);
});

test("endless redirects end", async () => {
  const { url } = await serve((response) => response.writeHead(301, { location: "/a.csv" }).end());
  await expect(fetched(url)).rejects.toThrow("redirected more than");
});

test.each([
  ["http://me:hunter2/x@127.0.0.1:1/a", []],
  ["ftp://me:hunter2@127.0.0.1:1/a?hunter2", []],
  ["http://127.0.0.1:1/a", ["hunter2"]],
  ["http://127.0.0.1:1/a", ["X-Token: hunter2\r\nX-Other: 1"]],
  ["http://127.0.0.1:1/a", ["@none"]],
])("the error for %s %j has no secret", async (url, httpHeaders) => {
  const error = await list(url, { httpHeaders }).catch((error) => error);
  expect([error.code, JSON.stringify(error)]).toEqual([
    expect.stringMatching(/USAGE|NOT_FOUND/),
    expect.not.stringContaining("hunter"),
  ]);
});

test("no password or query string is shown, whatever its characters", () => {
  const secret = fc.stringMatching(/^[ -~]{0,6}$/).map((text) => `Z${text}Z`);
  const property = fc.property(secret, secret, (password, query) => {
    // With these, the password's start is a valid URL of another host.
    fc.pre(!/@.*[/?#\\]/.test(password));
    expect(withoutSecrets(`https://me:${password}@host/a.csv?${query}`)).not.toContain("Z");
  });
  fc.assert(property, { seed: 16, numRuns: 2000 });
});

describe("proxies and TLS", () => {
  async function startProxy() {
    const seen = [];
    const { server, host } = await serve((response, { url, headers }) => {
      seen.push([url, headers["proxy-authorization"]]);
      httpRequest(url, (answer) => answer.pipe(response)).end();
    });
    server.on("connect", ({ url, headers }, client) => {
      seen.push([url, headers["proxy-authorization"]]);
      const target = connect(Number(url.split(":")[1]), "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
      client.pipe(target).pipe(client);
      for (const socket of [client, target]) socket.on("error", () => {});
    });
    return { seen, url: `http://p:w@${host}` };
  }

  test("HTTP goes through http_proxy, unless no_proxy has it", async () => {
    const [proxy, { url }] = [await startProxy(), await serve((response) => response.end("id\n"))];
    vi.stubEnv("http_proxy", proxy.url);
    expect(await fetched(url)).toBe("id\n");
    vi.stubEnv("no_proxy", "127.0.0.0/8");
    expect(await fetched(url)).toBe("id\n");
    expect(proxy.seen).toEqual([[url, `Basic ${btoa("p:w")}`]]);
  });

  test("HTTPS is verified, through a tunnel too, and is not left for HTTP", async () => {
    const { dir } = tempFolder();
    const authority = makeCertificate(dir, "authority");
    const { cert, key } = makeCertificate(dir, "server", authority, "IP:127.0.0.1");
    const plain = await serve((response) => response.end("id\n1\n"));
    const { url, host } = await serve(
      (response, request) =>
        (request.url === "/down" ? response.writeHead(302, { location: plain.url }) : response).end("id\n1\n"),
      { cert: readFileSync(cert), key: readFileSync(key) },
    );
    const proxy = await startProxy();
    await expect(fetched(url)).rejects.toMatchObject({ hint: expect.stringContaining("NODE_EXTRA_CA_CERTS") });
    vi.stubEnv("HTTPS_PROXY", proxy.url);
    await expect(fetched(url)).rejects.toThrow(/certificate/);
    const env = { HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: authority.cert };
    expect((await runCli(["ddl", url], { env })).stdout).toContain("`id`");
    expect(proxy.seen).toEqual(Array(2).fill([host, `Basic ${btoa("p:w")}`]));
    expect((await runCli(["ddl", `https://${host}/down`], { env })).stderr).toContain("to plain HTTP");
    expect(plain.requests).toEqual([]);
  });

  test.each([
    ["example.test", "http://data.example.test/", false],
    [".example.test", "http://example.test/", false],
    ["ample.test", "http://example.test/", true],
    ["other, example.test:81", "http://example.test/", true],
    ["::1", "http://[::1]:81/", false],
    ["*", "http://example.test/", false],
    ["", "http://example.test/", true],
  ])("no_proxy=%s for %s", (no_proxy, url, isProxied) => {
    expect(proxyFor(new URL(url), { no_proxy, HTTP_PROXY: "127.0.0.1:1" }) !== undefined).toBe(isProxied);
  });
});
