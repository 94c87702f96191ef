import { once } from "node:events";
import { createReadStream, readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { dataset } from "../dataset.js";
import { measure, nodeCommand } from "../measure.js";
import { ORDERS } from "../shapes.js";
import { filling } from "./load.js";

const EXCELJS_READER = fileURLToPath(new URL("../exceljs-reader.js", import.meta.url));

/** `serve(path)` gives the file's `url`, the `env` to reach it, and `close`. */
function besideLocalLoad(serve) {
  return async ({ database, rows }) => {
    const data = dataset(ORDERS, rows);
    const csv = await data.file("csv");
    const { url, env, close } = await serve(csv);
    return {
      baseline: filling(database, data, database.csExport("load", [csv])),
      subject: filling(database, data, database.csExport("load", [url], env)),
      close,
    };
  };
}

async function overHttp(path) {
  const server = createServer((request, response) => {
    response.writeHead(200, { "Content-Type": "text/csv", "Content-Length": statSync(path).size });
    if (request.method === "HEAD") response.end();
    else createReadStream(path, { highWaterMark: 1 << 20 }).pipe(response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { url: `http://127.0.0.1:${server.address().port}/orders.csv`, close: () => server.close() };
}

async function inS3(path) {
  const { CreateBucketCommand, PutObjectCommand } = await import("@aws-sdk/client-s3");
  const { startS3Server } = await import("../../scripts/lib/s3-server.js");
  const { client, env, stop } = await startS3Server();
  await client.send(new CreateBucketCommand({ Bucket: "bench" }));
  await client.send(new PutObjectCommand({ Bucket: "bench", Key: "orders.csv", Body: readFileSync(path) }));
  return { url: "s3://bench/orders.csv", env, close: stop };
}

async function workbookBesideExceljs({ database, rows }) {
  const data = dataset(ORDERS, rows);
  const workbook = await data.file("xlsx");
  return {
    baseline: () => measure(nodeCommand(EXCELJS_READER, [workbook, `${rows}`], database.env)),
    subject: filling(database, data, database.csExport("load", [workbook])),
  };
}

const remote = (title, serve) => ({
  title,
  against: "our local load",
  limits: { ratio: 1.2, megabytes: 250 },
  prepare: besideLocalLoad(serve),
});

export const SOURCE_CASES = {
  http: remote("CSV over HTTP on loopback", overHttp),
  s3: remote("CSV from S3 on loopback", inS3),
  xlsx: {
    title: "A workbook",
    against: "exceljs, only reading",
    limits: { ratio: 1, megabytes: 250 },
    prepare: workbookBesideExceljs,
  },
};
