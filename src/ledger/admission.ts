import type { CsExportError } from "../base/errors.js";
import type { TableName } from "../schema/table.js";
import type { Session } from "../server/session.js";
import type { Entry } from "./format.js";
import type { Identity } from "./identity.js";

/** Where a source's rows are entered, and which of them to skip. */
export interface Admitted extends Omit<Identity, "entries"> {
  entries: readonly Pick<Entry, "from" | "to" | "endRow" | "layout">[];
}

/** What a run with --once has decided for one load. */
export interface Admission {
  /** For each source, in order; the error says why one cannot be read. */
  readonly identities: readonly (Admitted | CsExportError)[];
  /** Of the run's last receipt. A later one means that another run has overtaken this. */
  readonly lastPosition?: number | undefined;
  /** Called once the table and the ledger exist, before any row is written. It may be called again. */
  begin(session: Session, table: TableName): Promise<void>;
}
