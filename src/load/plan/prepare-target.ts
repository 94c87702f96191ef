import { CsExportError } from "../../base/errors.js";
import { inform } from "../../base/task.js";
import { warn } from "../../base/warnings.js";
import type { Source } from "../../frame/source.js";
import { createTableSql, plannedTable } from "../../schema/ddl.js";
import { requireExistingIndexes } from "../../schema/existing-indexes.js";
import { requireIndexes } from "../../schema/index-plan.js";
import { displayTable } from "../../schema/sql-text.js";
import { type Survey, survey, throwFirstFailure } from "../../schema/survey.js";
import { planTable } from "../../schema/table-plan.js";
import type { Table, TableName } from "../../schema/table.js";
import { describeTable, type Lookup, lookUpTable } from "../../server/catalogue.js";
import { type Engine, engineForNewTable, engineOf } from "../../server/engine.js";
import { releaseLock, withLock } from "../../server/locks.js";
import { readRepertoires } from "../../server/repertoire.js";
import { readServerInfo, type ServerInfo } from "../../server/server-info.js";
import type { Session } from "../../server/session.js";
import { dropAbandonedWorkTables } from "../../server/work-tables.js";
import type { JointSurvey } from "../read/mapped-source.js";
import { settleHeader } from "../read/header.js";
import { writerLock } from "../commit/committer.js";
import { Ledger } from "../record/ledger/ledger.js";
import { type LoadSettings, lockWaitOf } from "../options.js";
import { planMerge, type Target } from "./target.js";
import { matchPlan } from "./column-mapping.js";
import { planEvolution } from "./evolve.js";
import { creationLock, lockCreation, NewTable } from "./new-table.js";
import { planSplit, requireRangePartitions } from "./split.js";

/** The table that a load goes into, found, changed or made. */
export interface PreparedTarget {
  target: Target;
  sources: readonly Source[];
  joint: JointSurvey | undefined;
  /** Set where the table did not exist, also in a dry run. */
  newTable: NewTable | undefined;
  ledger: Ledger | undefined;
  statements: string[];
}

export async function prepareTarget(
  session: Session,
  wanted: TableName,
  sources: readonly Source[],
  settings: LoadSettings,
): Promise<PreparedTarget> {
  return new Opener(session, await readServerInfo(session), sources, settings).open(wanted);
}

class Opener {
  constructor(
    private readonly session: Session,
    private readonly server: ServerInfo,
    private readonly sources: readonly Source[],
    private readonly settings: LoadSettings,
  ) {}

  async open(wanted: TableName): Promise<PreparedTarget> {
    const { session, settings } = this;
    const lookup = await lookUpTable(session, wanted);
    if (lookup.databaseExists && !settings.dryRun)
      await dropAbandonedWorkTables(session, lookup.name.database, settings);
    // Under the lock, a table that another loader is still making is not taken for finished, nor for missing.
    const exists = settings.dryRun ? lookup.tableExists : await this.#existsUnderLock(lookup.name, false);
    return exists ? this.#existing(lookup.name) : this.#missing(lookup);
  }

  async #existsUnderLock(name: TableName, keepsLockIfMissing: boolean): Promise<boolean> {
    const { session } = this;
    await lockCreation(session, name, lockWaitOf(this.settings));
    const { tableExists } = await lookUpTable(session, name);
    if (tableExists || !keepsLockIfMissing) await releaseLock(session, creationLock(name));
    return tableExists;
  }

  async #existing(name: TableName): Promise<PreparedTarget> {
    const { session, settings } = this;
    let table = await describeTable(session, name);
    const engine = engineOf(table.engine, this.server);
    planMerge(table, settings);
    requireExistingIndexes(table, engine.dialect, settings.index);
    this.#noteIdleOptions(table);
    if (!table.transactional) {
      warn(
        settings,
        "NOT_ATOMIC",
        `${table.engine ?? "a view"} may not roll back: rows are checked before any is sent, but a duplicate key or a lost connection can leave a part`,
      );
    }
    const ledger = await this.#ledger(name);
    if (!settings.dryRun) await ledger?.settle(session);
    let { sources } = this;
    let joint: JointSurvey | undefined;
    let statements: string[] = [];
    if (settings.evolve) {
      sources = await Promise.all(sources.map((source) => settleHeader(source, table)));
      const surveyed = await survey(sources, settings, settings);
      await withLock(session, writerLock(name), `another load into ${name.table}`, lockWaitOf(settings), async () => {
        const evolution = await planEvolution(session, await describeTable(session, name), engine, surveyed, settings);
        if (!settings.dryRun) await evolution.apply();
        table = settings.dryRun ? evolution.table : await describeTable(session, name);
        joint = { survey: surveyed, match: evolution.match };
        statements = evolution.statements;
      });
    }
    return { target: await this.#target(table, engine), sources, joint, newTable: undefined, ledger, statements };
  }

  async #missing(lookup: Lookup): Promise<PreparedTarget> {
    const { session, settings, sources } = this;
    const { name } = lookup;
    requireLeaveToCreate(lookup, settings);
    const engine = engineForNewTable(settings.engine, this.server, settings);
    requireIndexes(engine.dialect, settings.index?.length ?? 0);
    if (settings.splitBy !== undefined) requireRangePartitions(engine.dialect);
    const surveyed = await survey(sources, settings, settings);
    requireOneReadable(surveyed);
    const plan = planTable(surveyed, engine.dialect, settings, settings);
    if (settings.splitBy !== undefined)
      plan.partitioning = await planSplit(session, surveyed, plan, settings.splitBy, settings);
    let table = plannedTable(name, plan);
    planMerge(table, settings);
    const newTable = new NewTable(name, plan, engine.renamesTables, lockWaitOf(settings));
    const made = async (ledger: Ledger | undefined): Promise<PreparedTarget> => ({
      target: await this.#target(table, engine),
      sources,
      joint: { survey: surveyed, match: matchPlan(plan, table) },
      newTable,
      ledger,
      statements: [createTableSql(name, plan)],
    });
    if (settings.dryRun) return made(undefined);
    if (await this.#existsUnderLock(name, true)) return this.#existing(name);
    try {
      table = await newTable.create(session);
      return await made(await this.#ledger(name));
    } catch (error) {
      await newTable.discard(session);
      await releaseLock(session, creationLock(name));
      throw error;
    }
  }

  async #target(table: Table, engine: Engine): Promise<Target> {
    const repertoires = await readRepertoires(this.session, table);
    return { table, server: this.server, engine, repertoires, merge: planMerge(table, this.settings) };
  }

  async #ledger(name: TableName): Promise<Ledger | undefined> {
    const { session, settings } = this;
    const wait = lockWaitOf(settings);
    return settings.once && !settings.dryRun
      ? Ledger.findOrCreate(session, name, wait)
      : Ledger.find(session, name, wait);
  }

  #noteIdleOptions({ name, engine }: Table): void {
    const { settings } = this;
    if (settings.splitBy !== undefined)
      inform(settings, `${displayTable(name)} exists, so --split-by leaves its partitions as they are`);
    if (
      settings.engine !== undefined &&
      engine !== undefined &&
      settings.engine.toLowerCase() !== engine.toLowerCase()
    ) {
      warn(settings, "OPTION_IGNORED", `${displayTable(name)} exists and keeps its engine, ${engine}`);
    }
  }
}

function requireLeaveToCreate({ name, databaseExists }: Lookup, { create, mode }: LoadSettings): void {
  const refuse = (what: string, hint: string): CsExportError =>
    new CsExportError("TABLE_NOT_FOUND", `${what} does not exist, or this account cannot see it`, { hint });
  if (mode === "update" || mode === "delete")
    throw refuse(`table ${displayTable(name)}`, `--mode ${mode} needs a table that has rows.`);
  if (create === "none") throw refuse(`table ${displayTable(name)}`, "Create it, or leave out --create none.");
  if (create === "table" && !databaseExists)
    throw refuse(`database ${name.database}`, "Create it, or use --create database.");
}

function requireOneReadable(surveyed: Survey): void {
  if (surveyed.sources.every(({ failure }) => failure)) throwFirstFailure(surveyed);
}
