import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, createWriteStream, openSync } from "node:fs";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { pacer } from "../scripts/lib/pacer.js";

const REPORT_USAGE = new URL("report-usage.js", import.meta.url).href;

/** A Node script as a command that also reports its CPU time and peak memory. */
export function nodeCommand(script, args, env) {
  return { program: process.execPath, args: ["--import", REPORT_USAGE, script, ...args], env };
}

/**
 * Runs a command, and gives its wall time in `seconds`, with `cpu` and `megabytes` for a `nodeCommand`.
 * Its stdout goes to the file `output`: directly, or through a pipe that is read at `bytesPerSecond`.
 */
export async function measure({ program, args, env }, { output = "/dev/null", bytesPerSecond } = {}) {
  const stdout = bytesPerSecond ? "pipe" : openSync(output, "w");
  const start = performance.now();
  const child = spawn(program, args, { env, stdio: ["ignore", stdout, "pipe", "pipe"] });
  if (!bytesPerSecond) closeSync(stdout);
  const [[status], stderr, usage] = await Promise.all([
    once(child, "close"),
    text(child.stderr),
    text(child.stdio[3]),
    bytesPerSecond && pipeline(child.stdout, slowly(bytesPerSecond), createWriteStream(output)),
  ]);
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${stderr}`);
  return { seconds, ...JSON.parse(usage || "{}") };
}

/** Runs the two sides in pairs, swapping which goes first, so that drift in the machine falls on both alike. */
export async function comparePairs(sides, count, onPair) {
  const pairs = [];
  for (let index = 0; index < count; index++) {
    const pair = {};
    for (const side of index % 2 ? ["subject", "baseline"] : ["baseline", "subject"]) pair[side] = await sides[side]();
    pairs.push(pair);
    onPair(pair);
  }
  const ratios = pairs.map(({ subject, baseline }) => subject.seconds / baseline.seconds);
  const hasUsage = pairs[0].subject.cpu !== undefined;
  return {
    baseline: median(pairs.map(({ baseline }) => baseline.seconds)),
    seconds: median(pairs.map(({ subject }) => subject.seconds)),
    ratio: median(ratios),
    range: [Math.min(...ratios), Math.max(...ratios)],
    ...(hasUsage && {
      cpu: median(pairs.map(({ subject }) => subject.cpu)),
      cpuRatio: median(pairs.map(({ subject, baseline }) => subject.cpu / baseline.seconds)),
      megabytes: Math.max(...pairs.map(({ subject }) => subject.megabytes)),
    }),
  };
}

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function slowly(bytesPerSecond) {
  const pace = pacer(bytesPerSecond);
  return async function* (chunks) {
    for await (const chunk of chunks) {
      yield chunk;
      await pace(chunk.length);
    }
  };
}
