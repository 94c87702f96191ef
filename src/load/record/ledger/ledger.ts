import { setTimeout as sleep } from "node:timers/promises";
import { CsExportError } from "../../../base/errors.js";
import { inform } from "../../../base/task.js";
import type { RowRange } from "../../../frame/row-range.js";
import { displayTable, quoteTable, quoteText } from "../../../schema/sql-text.js";
import type { TableName } from "../../../schema/table.js";
import { countRows } from "../../../server/catalogue.js";
import { waitForTableLock } from "../../../server/columnstore-lock.js";
import { lockName, type LockWait, ownerConnection, withLock } from "../../../server/locks.js";
import { isNotDenied } from "../../../server/rights.js";
import type { Session } from "../../../server/session.js";

export const LEDGER_TABLE = "cs_export_ledger";
const FORMAT = 1;
/** A cpimport that outlived its loader has taken the table's lock by this long after its intent. */
const CPIMPORT_START_SECONDS = 3;

const DEFINITION = `(
  table_name VARCHAR(64) COLLATE utf8mb4_bin NOT NULL,
  content CHAR(64) CHARACTER SET ascii NOT NULL,
  first_row BIGINT NOT NULL,
  end_row BIGINT NOT NULL,
  is_last TINYINT(1) NOT NULL,
  state VARCHAR(16) NOT NULL,
  mode VARCHAR(16) NOT NULL,
  source VARCHAR(1000) NOT NULL,
  layout VARCHAR(1000) NOT NULL,
  method VARCHAR(16) NOT NULL,
  owner CHAR(16) NOT NULL,
  rows_before BIGINT NULL,
  rows_after BIGINT NULL,
  recorded_at DATETIME NOT NULL,
  PRIMARY KEY (table_name, content, first_row),
  KEY by_state (table_name, state)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COMMENT='cs-export ledger, format ${FORMAT}'`;

/** Rows of some content that a table got. `to` is Infinity where they run to the content's end, which is `endRow`. */
export interface Entry extends RowRange {
  content: string;
  endRow: number;
  mode: string;
  source: string;
  /** The options that decide which record is row 0. */
  layout: string;
  owner: string;
}

/** The table's row count before a write that cannot share a transaction with the ledger, and after it if it succeeds. */
export interface Intent {
  rowsBefore: number;
  rowsAfter: number | undefined;
}

/** One table's part of the ledger that `--once` keeps in the target database. */
export class Ledger {
  readonly #target: TableName;
  readonly #sql: string;
  readonly #ours: string;
  readonly #wait: LockWait;

  private constructor(target: TableName, wait: LockWait) {
    this.#target = target;
    this.#sql = quoteTable({ database: target.database, table: LEDGER_TABLE });
    this.#ours = `table_name = ${quoteText(target.table)}`;
    this.#wait = wait;
  }

  /** Undefined where the database has none, or this account cannot read it. */
  static async find(session: Session, target: TableName, wait: LockWait): Promise<Ledger | undefined> {
    const comment = await session.value(
      `SELECT table_comment FROM information_schema.tables WHERE table_schema = ${quoteText(target.database)} AND table_name = '${LEDGER_TABLE}'`,
    );
    const sql = `SELECT 1 FROM ${quoteTable({ database: target.database, table: LEDGER_TABLE })} LIMIT 0`;
    if (comment === null || !(await isNotDenied(session, sql))) return undefined;
    if (comment === `cs-export ledger, format ${FORMAT}`) return new Ledger(target, wait);
    throw new CsExportError(
      "LEDGER",
      `${target.database}.${LEDGER_TABLE} is not a ledger of format ${FORMAT}: its comment is ${JSON.stringify(comment)}`,
      {
        hint: "If a later release of cs-export wrote it, upgrade this one.",
      },
    );
  }

  static async findOrCreate(session: Session, target: TableName, wait: LockWait): Promise<Ledger> {
    const found = await Ledger.find(session, target, wait);
    if (found) return found;
    const ledger = new Ledger(target, wait);
    await session.run(`CREATE TABLE IF NOT EXISTS ${ledger.#sql} ${DEFINITION}`);
    return ledger;
  }

  /** Keeps other loaders from reading or changing this table's entries. It may be nested. */
  exclusively<T>(session: Session, work: () => Promise<T>): Promise<T> {
    const { database, table } = this.#target;
    return withLock(
      session,
      lockName("ledger", database, table),
      "another load to update the ledger",
      this.#wait,
      work,
    );
  }

  /** Of these contents; given none, of the last overwrite. Inside a transaction, `latest` looks past its snapshot. */
  async entries(session: Session, contents: readonly string[], latest = false): Promise<Entry[]> {
    const wanted = contents.length > 0 ? `content IN (${contents.map(quoteText).join(", ")})` : "mode = 'overwrite'";
    const rows = await session.query<Record<keyof Entry | "isLast", string>>(
      `SELECT content, first_row AS \`from\`, end_row AS endRow, is_last AS isLast, mode, source, layout, owner FROM ${this.#sql}
       WHERE ${this.#ours} AND ${wanted} AND state = 'done'${latest ? " LOCK IN SHARE MODE" : ""}`,
    );
    return rows.map(({ isLast, ...row }) => ({
      ...row,
      from: Number(row.from),
      endRow: Number(row.endRow),
      to: isLast === "1" ? Infinity : Number(row.endRow),
    }));
  }

  /** With an intent, the entries are pending until `confirm`, `withdraw` or `settle`. */
  async record(session: Session, entries: readonly Entry[], method: string, intent?: Intent): Promise<void> {
    const rows = entries.map(({ content, from, to, endRow, mode, source, layout, owner }) => {
      const texts = [
        this.#target.table,
        content,
        intent ? "pending" : "done",
        mode,
        [...source].slice(-1000).join(""),
        layout,
        method,
        owner,
      ];
      const numbers = [
        from,
        endRow,
        Number(to === Infinity),
        intent?.rowsBefore ?? "NULL",
        intent?.rowsAfter ?? "NULL",
      ];
      return `(${texts.map(quoteText).join(", ")}, ${numbers.join(", ")}, UTC_TIMESTAMP())`;
    });
    if (rows.length === 0) return;
    await session.run(
      `INSERT INTO ${this.#sql} (table_name, content, state, mode, source, layout, method, owner,
         first_row, end_row, is_last, rows_before, rows_after, recorded_at) VALUES ${rows.join(", ")}`,
    );
  }

  async confirm(session: Session, owner: string): Promise<void> {
    await session.run(`UPDATE ${this.#sql} SET state = 'done' WHERE ${this.#pendingOf(owner)}`);
  }

  async withdraw(session: Session, owner: string): Promise<void> {
    await session.run(`DELETE FROM ${this.#sql} WHERE ${this.#pendingOf(owner)}`);
  }

  /** For a table that is new, emptied or overwritten. */
  async forget(session: Session): Promise<void> {
    // Asked first, so that an account without DELETE can make a table that the ledger knows nothing of.
    if ((await session.value(`SELECT 1 FROM ${this.#sql} WHERE ${this.#ours} LIMIT 1 LOCK IN SHARE MODE`)) === null)
      return;
    await session.run(`DELETE FROM ${this.#sql} WHERE ${this.#ours}`);
  }

  /** After an --overwrite-by that deleted rows, which may have been those of any earlier one. */
  async supersede(session: Session): Promise<void> {
    const current = `${this.#ours} AND state = 'done' AND mode IN ('overwrite', 'overwrite-by')`;
    if ((await session.value(`SELECT 1 FROM ${this.#sql} WHERE ${current} LIMIT 1 LOCK IN SHARE MODE`)) === null)
      return;
    await session.run(`UPDATE ${this.#sql} SET state = 'superseded' WHERE ${current}`);
  }

  /**
   * Decides, by the table's row count, what became of writes whose loader is gone. Every loader does this
   * before it writes, so the count is as that write left it. Call it outside a transaction.
   */
  async settle(session: Session): Promise<void> {
    if ((await this.#pending(session)).length === 0) return;
    await this.exclusively(session, async () => {
      for (const pending of await this.#pending(session)) {
        if ((await ownerConnection(session, pending.owner)) === null) await this.#settleOne(session, pending);
      }
    });
  }

  async #pending(session: Session): Promise<Pending[]> {
    return session.query<Pending>(
      `SELECT owner, MIN(source) AS source, MIN(method) AS method, MIN(rows_before) AS rowsBefore, MIN(rows_after) AS rowsAfter,
         TIMESTAMPDIFF(SECOND, MAX(recorded_at), UTC_TIMESTAMP()) AS age
       FROM ${this.#sql} WHERE ${this.#ours} AND state = 'pending' GROUP BY owner`,
    );
  }

  async #settleOne(session: Session, { owner, source, method, rowsBefore, rowsAfter, age }: Pending): Promise<void> {
    if (method === "cpimport") await sleep(1000 * Math.max(0, CPIMPORT_START_SECONDS - Number(age)));
    await waitForTableLock(session, this.#target, this.#wait);
    const rows = String(await countRows(session, this.#target));
    if (rowsAfter === null || (rows !== rowsBefore && rows !== rowsAfter)) {
      throw new CsExportError(
        "LEDGER",
        `an interrupted load of ${source} cannot be settled: ${displayTable(this.#target)} had ${rowsBefore} rows before it, and has ${rows} now`,
        {
          hint: `Look in the table. If all its rows are there: UPDATE ${this.#sql} SET state = 'done' WHERE ${this.#pendingOf(owner)}; if none is, DELETE those entries.`,
        },
      );
    }
    await (rows === rowsAfter ? this.confirm(session, owner) : this.withdraw(session, owner));
    inform(
      this.#wait.task,
      `an interrupted load of ${source} ${rows === rowsAfter ? "had committed" : "left no rows"}`,
    );
  }

  #pendingOf(owner: string): string {
    return `${this.#ours} AND state = 'pending' AND owner = ${quoteText(owner)}`;
  }
}

interface Pending {
  owner: string;
  source: string;
  method: string;
  rowsBefore: string;
  rowsAfter: string | null;
  age: string;
}
