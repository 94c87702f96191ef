import { isPlaceholder } from "../../values/hints.js";
import { kindOf, kindOfColumn, type Records } from "./cell-kinds.js";

/** `proven`: names stand above values of another kind. `possible`: nothing tells, as when all is text. */
export type HeaderVerdict = "proven" | "possible" | "data";

const JUDGED_ROWS = 30;
const JUDGED_COLUMNS = 100;

/** Whether `first` names the columns of `body`. A tie goes to data: a header among the rows shows, a lost row does not. */
export function judgeHeader(first: readonly string[], body: Records): HeaderVerdict {
  return weighHeader(first, body).verdict;
}

/**
 * Of the cells of `first`, `names` stand above values of another type and could hardly be among them, as `unknown`,
 * `<5` or a lone `2020` could. `values` are unlike any name.
 */
export function weighHeader(
  first: readonly string[],
  body: Records,
): { verdict: HeaderVerdict; names: number; values: number } {
  const cells = first.slice(0, JUDGED_COLUMNS).map((cell) => cell.trim());
  const rows = body.slice(0, JUDGED_ROWS);
  let forHeader = 0;
  let forData = 0;
  let counting = 0;
  let gaps = 0;
  let strays = 0;
  cells.forEach((cell, index) => {
    const kind = kindOf(cell);
    const column = rows.map((row) => row[index]?.trim() ?? "");
    const below = kindOfColumn(column);
    const isTyped = below !== "text" && below !== "missing";
    const before = forHeader;
    if (kind === "missing") gaps += isTyped && index > 0 ? 1 : 0;
    else if (isYearHeading(cells, index, column)) forHeader++;
    else if (kind === "text" || (kind === "date" && below === "number")) forHeader += isTyped ? 1 : 0;
    else if (isCounting(cells, index)) counting++;
    else forData++;
    if (forHeader > before && mayBeStray(cell, cells)) strays++;
  });
  // Numbered columns, as in `id,1,2,3`, are a header only where something else says so.
  const isProven = forHeader > forData || (cells[0] === "" && cells[1] === "0" && counting > 0 && forData === 0);
  return {
    verdict: isProven ? "proven" : forData + counting + gaps > 0 ? "data" : "possible",
    names: forHeader - strays,
    values: forData,
  };
}

function mayBeStray(cell: string, cells: readonly string[]): boolean {
  return isYear(cell) ? cells.filter(isYear).length === 1 : isPlaceholder(cell) || /^[<>~]\s?[\d.]+$/.test(cell);
}

function isYearHeading(cells: readonly string[], index: number, column: readonly string[]): boolean {
  if (!isYear(cells[index])) return false;
  const years = cells.filter(isYear).map(Number);
  const values = column.filter((cell) => cell !== "");
  const share = (test: (cell: string) => boolean): number => values.filter(test).length / (values.length || 1);
  if (years.length === 1) return index > 0 && values.length > 0 && share((cell) => /^\d{4}$/.test(cell)) < 0.5;
  const steps = years.slice(1).map((year, before) => year - years[before]!);
  return (steps.every((step) => step > 0) || steps.every((step) => step < 0)) && share(isYear) <= 0.5;
}

function isYear(cell: string | undefined): boolean {
  return /^(1[89]\d\d|20\d\d|2100)$/.test(cell ?? "");
}

function isCounting(cells: readonly string[], index: number): boolean {
  const number = Number(cells[index]);
  return cells[index - 1] === String(number - 1) || cells[index + 1] === String(number + 1);
}
