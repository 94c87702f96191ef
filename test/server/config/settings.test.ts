import { chmodSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { describeEndpoint, findColumnstoreConfig, resolveSettings } from "../../../src/server/settings.js";
import { tempFile, tempFolder } from "../../support/files.js";
import { sharedServer } from "../../support/server.js";
import { advice, failureOf, machine, SECRET } from "./support.js";

const endpoint = async (options, parts = {}) => describeEndpoint(await resolveSettings(options, machine(parts)));
const optionFile = (text: string) => tempFile("my.cnf", `[client]\n${text}`);

function xml(account: Record<string, string>, rest = "") {
  const fields = Object.entries(account).map(([name, value]) => `<${name}>${value}</${name}>`);
  return tempFile(
    "Columnstore.xml",
    `<Columnstore Version="V1.0.0"><CrossEngineSupport>${fields.join("\n")}</CrossEngineSupport>${rest}</Columnstore>`,
  );
}

describe("precedence", () => {
  it("runs from the options down to the defaults", async () => {
    const options = { user: "flag", url: "mariadb://url@localhost", config: xml({ User: "config" }) };
    const parts = {
      env: { CS_EXPORT_URL: "mariadb://env@localhost" },
      userOptionFile: optionFile("user=home"),
      systemOptionFiles: [optionFile("user=etc"), optionFile("user=later")],
      columnstoreConfigs: [xml({ User: "node" })],
    };
    const removals = [
      () => delete options.user,
      () => delete options.url,
      () => delete parts.env,
      () => delete options.config,
      () => delete parts.userOptionFile,
      () => parts.systemOptionFiles.pop(),
      () => parts.systemOptionFiles.pop(),
      () => delete parts.columnstoreConfigs,
      () => {},
    ];
    const users = [];
    for (const remove of removals) {
      users.push((await resolveSettings(options, machine(parts))).user);
      remove();
    }
    expect(users).toEqual(["flag", "url", "env", "config", "home", "later", "etc", "node", "root"]);
  });

  it("takes a password from its file, then ours, then the client's variable", async () => {
    const password = async (options, env) => (await resolveSettings(options, machine({ env }))).password;
    const env = { CS_EXPORT_PASSWORD: "ours", MYSQL_PWD: "theirs" };
    expect(await password({ passwordFile: tempFile("p", "\uFEFF a#b \r\nmore") }, env)).toBe(" a#b ");
    expect(await password({}, env)).toBe("ours");
    expect(await password({}, { ...env, CS_EXPORT_PASSWORD: "" })).toBe("theirs");
    expect(await password({ url: "mariadb://b" }, { CS_EXPORT_URL: "mariadb://u:p@a" })).toBeUndefined();
  });

  it("lets the highest address choose between TCP and a socket", async () => {
    const userOptionFile = optionFile("socket=/s\nport=7\nhost=localhost");
    expect(await endpoint({}, { userOptionFile })).toBe("root@/s");
    expect(await endpoint({ port: 8 }, { userOptionFile })).toBe("root@localhost:8");
    expect(await endpoint({}, { userOptionFile, env: { MYSQL_HOST: "::1" } })).toBe("root@[::1]:7");
    expect(await endpoint({ socket: "/t" }, { env: { MYSQL_HOST: "db" } })).toBe("root@/t");
    expect(await endpoint({}, { env: { MYSQL_UNIX_PORT: "/u", MYSQL_TCP_PORT: "9" } })).toBe("root@/u");
    expect(await endpoint({ defaultsFile: optionFile("socket=/s\nprotocol=TCP\nport=7") })).toBe("root@localhost:7");
  });

  it("takes a local socket that exists when no address is chosen, and TCP otherwise", async () => {
    const { socket } = sharedServer();
    const sockets = ["/missing", tempFile("plain", ""), socket];
    const system = (path: string) => ({ systemOptionFiles: [optionFile(`socket=${path}\nport=7`)] });
    expect(await endpoint({}, { sockets })).toBe(`root@${socket}`);
    expect(await endpoint({}, { sockets, userOptionFile: optionFile("host=localhost") })).toBe(`root@${socket}`);
    expect(await endpoint({ host: "localhost" }, { sockets })).toBe("root@localhost:3306");
    expect(await endpoint({}, system(socket))).toBe(`root@${socket}`);
    expect(await endpoint({}, system("/missing"))).toBe("root@localhost:7");
  });

  it.each([
    [{ host: `mariadb://u:${SECRET}@db` }, "USAGE", /host/],
    [{ host: "db:3306" }, "USAGE", /host/],
    [{ port: 70000 }, "USAGE", /port/],
    [{ connectTimeout: -1 }, "USAGE", /timeout/],
    [{ passwordFile: SECRET }, "CONFIG", /--password-file: there is no such file/],
    [{ defaultsFile: "/missing.cnf" }, "CONFIG", /missing.cnf: there is no such file/],
    [{ config: "/" }, "CONFIG", /it is a folder/],
    [{ sslCa: "/missing.pem" }, "CONFIG", /missing.pem/],
    [{ sslCa: "/dev/null" }, "CONFIG", /no certificate/],
    [{ sslKey: "/dev/null" }, "USAGE", /without its certificate/],
  ])("refuses %j", async (options, code, message) => {
    const error = await failureOf(resolveSettings(options, machine()));
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  });
});

describe("a URL", () => {
  it("gives every part", async () => {
    const url = "mysql://me%40x:p@ss@[::1]:7/my%20db?ssl=true&compress&connect_timeout=3";
    expect(await resolveSettings({ url }, machine())).toEqual({
      ...{ host: "::1", port: 7, user: "me@x", password: "p@ss", database: "my db" },
      ...{ tls: {}, compress: true, connectTimeout: 3 },
    });
    const jdbc = await resolveSettings({ url: "jdbc:mariadb:///d?socket=/s&password=a+b=" }, machine());
    expect(jdbc).toMatchObject({ socket: "/s", password: "a+b=", database: "d" });
  });

  it("carries any encoded password", async () => {
    const property = fc.asyncProperty(fc.string({ unit: "grapheme", minLength: 1 }), async (password) => {
      const url = `mariadb://u:${encodeURIComponent(password)}@db/d`;
      expect(await resolveSettings({ url }, machine())).toMatchObject({ password, host: "db", database: "d" });
    });
    await fc.assert(property, { seed: 1 });
  });

  it.each([
    `u:${SECRET}@db`,
    `postgres://u:${SECRET}@db`,
    `mariadb://u:${SECRET}`,
    `mariadb://u:${SECRET}%@db`,
    `mariadb://u:${SECRET}@db:port`,
    `mariadb://u:12/${SECRET}@db`,
    `mariadb://u:12#${SECRET}@db`,
    `mariadb://u:a@${SECRET}?b@db`,
    `mariadb://db?password=a&${SECRET}`,
    `mariadb://db?ssl=${SECRET}`,
  ])("is refused without being quoted: %s", async (url) => {
    expect(await failureOf(resolveSettings({ url }, machine()))).toMatchObject(advice("USAGE", /^--url/));
  });
});

describe("option files", () => {
  it("are read by group, in order, with what they include", async () => {
    const folder = tempFolder({
      "d/a.cnf": "[client-server]\nport=1\nuser=a",
      "d/b.cnf": "[client-mariadb]\nport=2",
      "d/c.cnf.bak": "[client]\nport=3",
      "one.cnf": "\uFEFF[CS-Export]\r\nloose_connect_timeout = 4\r\ncompress\r\n",
    });
    const defaultsFile = folder.write(
      "my.cnf",
      `[client]\n!includedir ${folder.path("d")}\n!include ${folder.path("one.cnf")}\n!include /missing
       password = "a#b;c" # note\n[mysqld]\nuser=mysql`,
    );
    const settings = await resolveSettings({ defaultsFile }, machine({ userOptionFile: optionFile("database=no") }));
    expect(settings).toEqual({
      host: "localhost",
      port: 2,
      user: "a",
      password: "a#b;c",
      compress: true,
      connectTimeout: 4,
    });
  });

  it("end when one includes itself", async () => {
    const folder = tempFolder();
    const defaultsFile = folder.write("my.cnf", `[client]\nuser=me\n!include ${folder.path("my.cnf")}`);
    expect(await endpoint({ defaultsFile })).toBe("me@localhost:3306");
  });

  it.each([
    ["ssl", {}],
    ["ssl-verify-server-cert", {}],
    ["ssl-mode=REQUIRED", {}],
    ["ssl\nskip_ssl", undefined],
    ["ssl-ca=/missing\nssl=0", undefined],
  ])("switch TLS with %j", async (text, tls) => {
    expect((await resolveSettings({ defaultsFile: optionFile(text) }, machine())).tls).toEqual(tls);
  });

  it("are not trusted when anyone may write to them", async () => {
    const path = optionFile("user=other");
    chmodSync(path, 0o666);
    expect(await endpoint({}, { userOptionFile: path })).toBe("root@localhost:3306");
    expect(await failureOf(endpoint({ defaultsFile: path }))).toMatchObject(advice("CONFIG", /anyone/, /chmod/));
  });

  it.each([`#\npassword=${SECRET}`, `\n[client password=${SECRET}`])("name a bad line by number", async (text) => {
    const error = await failureOf(endpoint({ defaultsFile: tempFile("my.cnf", text) }));
    expect(error).toMatchObject(advice("CONFIG", /my.cnf, line 2/));
  });
});

describe("Columnstore.xml", () => {
  const ACCOUNT = { Host: "127.0.0.1", Port: "7", User: "cross", Password: "007&amp;&#35;", TLSCA: "unassigned" };

  it("gives the cross-engine account", async () => {
    const expected = { host: "127.0.0.1", port: 7, user: "cross", password: "007&#", compress: false };
    const parts = { columnstoreConfigs: ["/missing", xml(ACCOUNT)], sockets: [sharedServer().socket] };
    expect(await resolveSettings({ config: xml(ACCOUNT) }, machine())).toEqual(expected);
    expect(await resolveSettings({}, machine(parts))).toEqual(expected);
  });

  it("keeps its password for its own user and host", async () => {
    const password = async (options) =>
      (await resolveSettings({ ...options, config: xml(ACCOUNT) }, machine())).password;
    expect(await password({ user: "cross", host: "localhost" })).toBe("007&#");
    expect(await password({ user: "other" })).toBeUndefined();
    expect(await password({ host: "elsewhere" })).toBeUndefined();
  });

  it("in a default place, yields to another server, and without a password to the socket", async () => {
    const { socket } = sharedServer();
    const parts = (account) => ({ columnstoreConfigs: [xml(account)], sockets: [socket] });
    expect(await endpoint({ host: "elsewhere" }, parts(ACCOUNT))).toBe("root@elsewhere:3306");
    expect(await endpoint({ port: 8 }, parts(ACCOUNT))).toBe("root@localhost:8");
    expect(await endpoint({}, parts({ ...ACCOUNT, User: "root", Password: "" }))).toBe(`root@${socket}`);
    expect(await endpoint({}, { columnstoreConfigs: [tempFile("broken.xml", "<")] })).toBe("root@localhost:3306");
  });

  it("lists the nodes", async () => {
    const addresses = { "1-1-3": "10.0.0.1", "2-1-3": "mcs2", "3-1-3": "0.0.0.0", "1-1-2": "10.0.0.9" };
    const modules = Object.entries(addresses).map(([n, address]) => `<ModuleIPAddr${n}>${address}</ModuleIPAddr${n}>`);
    const path = xml({}, `<SystemModuleConfig>${modules.join("")}</SystemModuleConfig>`);
    const expected = { path, nodes: ["10.0.0.1", "mcs2"] };
    expect(await findColumnstoreConfig({ config: path }, machine())).toEqual(expected);
    expect(await findColumnstoreConfig({}, machine({ columnstoreConfigs: [path] }))).toEqual(expected);
    expect(await findColumnstoreConfig({}, machine())).toBeUndefined();
  });

  it.each([`<Columnstore><Password>a<${SECRET}</Password></Columnstore>`, "<other/>", `[client]\npassword=${SECRET}`])(
    "is refused when it is %j",
    async (text) => {
      const error = await failureOf(endpoint({ config: tempFile("c.xml", text) }));
      expect(error).toMatchObject(advice("CONFIG", /c\.xml/, /--config/));
    },
  );
});
