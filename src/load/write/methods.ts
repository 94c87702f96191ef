import { CsExportError, hasCode } from "../../base/errors.js";
import { warn } from "../../base/warnings.js";
import { quoteTable } from "../../schema/sql-text.js";
import { mayRun } from "../../server/rights.js";
import type { Session } from "../../server/session.js";
import { type Fragility, NEVER_ALLOWED } from "../../values/notes.js";
import type { PartitionRows } from "../check/partition-rows.js";
import type { CheckRules } from "../check/row-plan.js";
import type { LoadSettings } from "../options.js";
import type { Target } from "../plan/target.js";
import { type CpimportCommand, findCpimport } from "./cpimport-command.js";
import { cpimportWriter } from "./cpimport.js";
import { directWriter } from "./direct.js";
import { mergeWriter } from "./merge/merge.js";
import { overwriteByWriter } from "./merge/overwrite-by.js";
import { sendByInsert, sendByLoadData } from "./send.js";
import { stagedWriter } from "./staged.js";
import { streamedWriter } from "./streamed.js";
import type { Writer } from "./writer.js";

export interface Choice {
  writer: Writer;
  reason: string;
  /** It must have checked the whole partition before it can start. */
  spoolsFirst?: boolean;
}

/** Below this, a transaction is done before a cpimport has started. */
const SMALL_PARTITION_BYTES = 3 << 20;

/** The ways into one table, and which of them suit a partition. */
export class Methods {
  private constructor(
    private readonly target: Target,
    private readonly settings: LoadSettings,
    private readonly cpimport: CpimportCommand | undefined,
    private readonly whyNoCpimport: string,
  ) {}

  static async find(session: Session, target: Target, settings: LoadSettings, isNew: boolean): Promise<Methods> {
    const { method } = settings;
    if (method === "load-data" && !target.server.localInfile) {
      throw new CsExportError("METHOD_UNAVAILABLE", "this server has LOCAL INFILE off", {
        hint: "Turn local_infile on, or use --method insert.",
      });
    }
    const { command, whyNot = "" } = await usableCpimport(session, target, settings, isNew);
    if (method === "cpimport" && !command) {
      throw new CsExportError("METHOD_UNAVAILABLE", `cannot use cpimport: ${whyNot}`, {
        hint: "Leave out --method, or say how to reach it, as in --cpimport 'docker exec -i mcs1 cpimport'.",
      });
    }
    if (method === "cpimport" && !command?.isDirect) {
      warn(
        settings,
        "NOT_ATOMIC",
        `cpimport through ${command?.words[0]} is not atomic: if that link is cut, it commits the rows that it got`,
      );
    }
    const methods = new Methods(target, settings, command, whyNot);
    const trouble = method === "auto" ? undefined : methods.#trouble(methods.#only().writer);
    if (trouble) throw new CsExportError("METHOD_UNAVAILABLE", trouble, { hint: "Leave out --method." });
    return methods;
  }

  /** What a forced method must refuse as bad rows. */
  get refused(): CheckRules["refused"] {
    const { method } = this.settings;
    return method === "auto" ? undefined : { method, values: this.#forbidden(this.#only().writer) };
  }

  /** A value among the rows read so far that rules this writer out. */
  obstacle(writer: Writer, { stats }: PartitionRows): Fragility | undefined {
    return this.#forbidden(writer).find((value) => stats.notes.has(value));
  }

  /** The values that may not go through this writer. */
  #forbidden({ changes }: Writer): Fragility[] {
    return changes.filter((value) => !this.settings.allowLossy || NEVER_ALLOWED.includes(value));
  }

  /** Best first. The next is tried where one meets a value that it would change, or fails having changed nothing. */
  async choices(input: PartitionRows, isPrivate: boolean): Promise<Choice[]> {
    const { engine, merge } = this.target;
    if (this.settings.method !== "auto" || !engine.hasFastPipe || merge || this.settings.mode !== "append")
      return [this.#only()];
    const all = this.#fastChoices(input, isPrivate);
    const fast = all.filter(({ writer }) => !this.#trouble(writer));
    const spooled = await input.spool("ahead", SMALL_PARTITION_BYTES);
    const isSmall = spooled !== undefined && spooled.rows.size <= SMALL_PARTITION_BYTES;
    const exact = {
      writer: this.#direct(),
      reason: `exact, in a transaction${fast.length > 0 ? "" : `; ${this.#trouble(all.at(-1)!.writer)}`}`,
    };
    if (isSmall && this.target.server.localInfile)
      return [{ ...exact, reason: "the quickest for so few rows" }, ...fast];
    return [...fast, exact];
  }

  #trouble({ troubleWith }: Writer): string | undefined {
    const column = troubleWith && this.target.table.columns.find(troubleWith);
    return column && `${troubleWith(column)} (column ${column.name})`;
  }

  #only(): Choice {
    const { method } = this.settings;
    const { merge, server, table } = this.target;
    if (merge)
      return { writer: mergeWriter(this.#sender(), merge), reason: "rows are merged by key from a staging table" };
    if (this.target.overwriteBy)
      return {
        writer: overwriteByWriter(this.#sender()),
        reason: "the rows to replace are found from a staging table",
      };
    if (method === "auto") {
      const exact = table.transactional ? "exact, in a transaction" : "exact, and checked before any row is sent";
      return { writer: this.#direct(), reason: server.localInfile ? exact : "the server has LOCAL INFILE off" };
    }
    const writer =
      method === "cpimport" ? cpimportWriter(this.cpimport!) : method === "staged" ? this.#staged() : this.#direct();
    return { writer, reason: "chosen with --method" };
  }

  #fastChoices(input: PartitionRows, isPrivate: boolean): Choice[] {
    const { cpimport } = this;
    const choices: Choice[] = [];
    if (cpimport && (cpimport.isDirect || isPrivate)) {
      choices.push({
        writer: cpimportWriter(cpimport),
        reason: cpimport.isDirect
          ? "the fastest, and atomic from a checked spool file"
          : "the fastest, into a table that appears once it is whole",
        spoolsFirst: true,
      });
    }
    if (isPrivate && this.target.server.localInfile && input.inputRanges.length === 1) {
      choices.push({
        writer: streamedWriter,
        reason: "one streamed statement, into a table that appears once it is whole",
      });
    }
    const whyNot = !cpimport
      ? `; ${this.whyNoCpimport}`
      : cpimport.isDirect
        ? ""
        : `; cpimport through ${cpimport.words[0]} is not atomic`;
    return [...choices, { writer: this.#staged(), reason: `the fastest atomic way over SQL${whyNot}` }];
  }

  #sender(): typeof sendByInsert {
    return this.settings.method === "insert" || !this.target.server.localInfile ? sendByInsert : sendByLoadData;
  }

  #direct(): Writer {
    const send = this.#sender();
    return directWriter(send === sendByInsert ? "insert" : "load-data", send);
  }

  #staged(): Writer {
    return stagedWriter(this.#sender(), this.target, this.settings);
  }
}

/** Whether another method may succeed after this failure. */
export function isFailureOfMethod(error: CsExportError): boolean {
  return hasCode(error, "CPIMPORT_FAILED", "METHOD_UNAVAILABLE", "ROW_COUNT_MISMATCH", "TEMP_SPACE", "ACCESS_DENIED");
}

async function usableCpimport(
  session: Session,
  target: Target,
  settings: LoadSettings,
  isNew: boolean,
): Promise<{ command?: CpimportCommand; whyNot?: string }> {
  if (!target.engine.hasFastPipe) return { whyNot: "the table is not a ColumnStore table" };
  const found = await findCpimport(settings.cpimport, target.server, session.settings);
  // cpimport knows nothing of privileges, and must not do what the account may not.
  if (!found.command || isNew || (await mayRun(session, `INSERT INTO ${quoteTable(target.table.name)} () VALUES ()`)))
    return found;
  return { whyNot: "this account may not insert into the table" };
}
