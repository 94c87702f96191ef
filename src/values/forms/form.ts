import type { ByteWriter } from "../../frame/byte-writer.js";
import type { DeclaredType, Tag } from "../../frame/frame.js";

/** Why a form cannot read a cell. */
export interface Mismatch {
  readonly reason: string;
  readonly hint?: string;
}

/** A way in which values are written, as `--parse` names it. One instance serves one column of one call. */
export interface Form {
  readonly kind: "temporal" | "number" | "binary";
  /** Of the cells that it writes. */
  readonly tag: Tag;
  /** Where it does not depend on the values. */
  readonly type?: DeclaredType;
  /** Appends a trimmed cell that is not empty to `out`, in the syntax that the encoders read. */
  read(bytes: Buffer, start: number, end: number, out: ByteWriter): Mismatch | undefined;
}
