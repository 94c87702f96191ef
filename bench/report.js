import { availableParallelism, cpus } from "node:os";

const HEADINGS = ["Work", "Against", "Its time", "Our time", "Ratio (range)", "Our CPU", "Our peak", "Targets"];
const LIMIT_NAMES = {
  ratio: (limit) => `${limit}×`,
  cpuRatio: (limit) => `CPU ${limit}×`,
  megabytes: (limit) => `${limit} MB`,
};

export const seconds = (value) => `${value.toFixed(value < 1 ? 3 : 2)} s`;

/** Markdown. Each outcome is a case with its `result`, or with a `note` on why it has none. */
export function report(outcomes, { rows, pairs }) {
  const measured = outcomes.filter(({ result }) => result);
  const servers = [...new Set(measured.map(({ server }) => server))];
  const table = [HEADINGS, HEADINGS.map(() => "---"), ...measured.map(cells)];
  return [
    `${rows.toLocaleString("en")} order lines; medians of ${pairs} alternating pairs, and the highest peak memory.`,
    `${availableParallelism()} cores (${cpus()[0]?.model}), Node ${process.versions.node}, ${servers.join(", ")}.`,
    "",
    ...table.map((row) => `| ${row.join(" | ")} |`),
    "",
    ...outcomes.filter(({ note }) => note).map(({ title, note }) => `- ${title}: ${note}`),
  ].join("\n");
}

function cells({ title, against, limits, result }) {
  const verdicts = Object.entries(limits).map(
    ([name, limit]) => `${LIMIT_NAMES[name](limit)} ${result[name] <= limit ? "met" : "**missed**"}`,
  );
  return [
    title,
    against,
    seconds(result.baseline),
    seconds(result.seconds),
    `${result.ratio.toFixed(2)} (${result.range.map((ratio) => ratio.toFixed(2)).join("–")})`,
    result.cpu === undefined ? "" : `${seconds(result.cpu)} (${result.cpuRatio.toFixed(2)}×)`,
    result.megabytes === undefined ? "" : `${Math.round(result.megabytes)} MB`,
    verdicts.join(", "),
  ];
}
