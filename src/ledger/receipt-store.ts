import { quoteText } from "../schema/sql-text.js";
import type { Session } from "../server/session.js";
import { laterFormat, LEDGER_TABLE, RECEIPT } from "./format.js";
import { sha256Of } from "./identity.js";
import { inBatches, type Ledger } from "./ledger.js";
import { hashOf, type Receipt } from "./receipt.js";

const VERSION = 1;
/** A receipt's `layout` starts so, and goes on with its hash. */
const LAYOUT_START = `{"receipt":${VERSION},"key":"`;
const LONGEST_LAYOUT = 1000;
/** Beyond those of the listed files, so that what came last is known. */
const RECENT_RECEIPTS = 100;
const NAMES_A_STATEMENT = 1000;

export const RECEIPT_COLUMNS =
  "content, first_row, end_row, state, mode, source, layout, method, is_last, owner, recorded_at, table_name";

type ReceiptRow = Record<"first_row" | "end_row" | "mode" | "source" | "layout", string> & Pick<Receipt, "state">;
type StoredFields = Pick<
  Receipt,
  "key" | "member" | "stamp" | "arrived" | "move" | "reading" | "firstRow" | "values" | "columns"
>;

/** A table's receipts, as rows of the ledger that earlier releases pass over. */
export class ReceiptStore {
  constructor(
    private readonly session: Session,
    private readonly ledger: Ledger,
  ) {}

  /** The latest for each of these files and hashes, the whole of their batches, and all that came after. */
  async ordered(files: readonly string[], hashes: readonly string[]): Promise<Receipt[]> {
    const { session } = this;
    const rows = `${this.ledger.ownRows} AND content = '${RECEIPT}'`;
    const starts = [
      `SELECT end_row AS batch FROM ${rows} ORDER BY first_row DESC LIMIT ${files.length + RECENT_RECEIPTS}`,
    ];
    const hashSql = `SUBSTRING(layout, ${LAYOUT_START.length + 1}, ${hashes[0]?.length ?? 0})`;
    for (const [column, values] of [
      ["BINARY source", files],
      [hashSql, hashes],
    ] as const) {
      for (const some of inBatches([...new Set(values)], NAMES_A_STATEMENT)) {
        const test = `${column} IN (${some.map(quoteText).join(", ")})`;
        starts.push(`SELECT MAX(end_row) AS batch FROM ${rows} AND ${test} GROUP BY ${column}, mode`);
      }
    }
    let first = Infinity;
    for (const sql of starts)
      first = Math.min(first, Number((await session.value(`SELECT MIN(batch) FROM (${sql}) AS starts`)) ?? Infinity));
    if (first === Infinity) return [];
    return this.#select(`content = '${RECEIPT}' AND first_row >= ${first} ORDER BY first_row`);
  }

  /** Those that appends keep until a file is whole: of these files, and all that may come back under another name. */
  async ofUnfinished(files: readonly string[]): Promise<Receipt[]> {
    const isKnownByRow = `layout LIKE '%"firstRow":%'`;
    const receipts = [await this.#select(`content LIKE '${RECEIPT}-%' AND ${isKnownByRow}`)];
    for (const some of inBatches([...new Set(files)])) {
      const tests = some.map((file) => `content LIKE '${prefixOf(file)}%'`);
      receipts.push(await this.#select(`(${tests.join(" OR ")}) AND NOT ${isKnownByRow}`));
    }
    return receipts.flat();
  }

  /** All or nothing, since a part of a delivery would pass for all of it. */
  async save(receipts: readonly Receipt[], removed: readonly Receipt[] = []): Promise<void> {
    const { ledger } = this;
    const rest = `'${RECEIPT}', 0, '', UTC_TIMESTAMP(), ${quoteText(ledger.target.table)}`;
    const isKeyOf = (receipt: Receipt): string =>
      `(content = '${contentOf(receipt)}' AND first_row = ${receipt.position})`;
    await ledger.runTogether(this.session, [
      ...inBatches(removed).map((some) => `DELETE FROM ${ledger.ownRows} AND (${some.map(isKeyOf).join(" OR ")})`),
      ...inBatches(receipts.map((receipt) => `(${valuesOf(receipt).join(", ")}, ${rest})`)).map(
        (some) => `REPLACE INTO ${ledger.tableSql} (${RECEIPT_COLUMNS}) VALUES ${some.join(", ")}`,
      ),
    ]);
  }

  async #select(rest: string): Promise<Receipt[]> {
    const rows = await this.session.query<ReceiptRow>(
      `SELECT first_row, end_row, state, mode, source, layout FROM ${this.ledger.ownRows} AND ${rest}`,
    );
    return rows.map(({ first_row, end_row, source, layout, state, mode }) => {
      const { receipt, ...fields } = JSON.parse(layout) as StoredFields & { receipt: number };
      if (receipt !== VERSION) throw laterFormat(`${LEDGER_TABLE} has a receipt that this release cannot read`);
      return { ...fields, position: Number(first_row), batch: Number(end_row), file: source, state, mode };
    });
  }
}

function prefixOf(file: string): string {
  return `${RECEIPT}-${hashOf({ key: sha256Of([file]) })}`;
}

/** Appends run in parallel and have no order, so their receipts are kept by name. */
function contentOf({ position, file, member }: Receipt): string {
  return position === 0 ? (prefixOf(file) + sha256Of([member])).slice(0, 64) : RECEIPT;
}

function valuesOf(receipt: Receipt): (string | number)[] {
  const { key, member, stamp, arrived, move, reading, firstRow, values, columns, position, batch, state, mode, file } =
    receipt;
  const fields = { receipt: VERSION, key, member, stamp, arrived, move, reading, firstRow };
  const whole = JSON.stringify({ ...fields, values, columns });
  const layout = whole.length <= LONGEST_LAYOUT ? whole : JSON.stringify(fields);
  return [quoteText(contentOf(receipt)), position, batch, ...[state, mode, file, layout].map(quoteText)];
}
