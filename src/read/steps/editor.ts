import { copyBytes } from "../../base/copy-bytes.js";
import { ByteWriter } from "../../frame/byte-writer.js";
import { type Frame, Tag } from "../../frame/frame.js";
import { deriveFrame } from "./derive.js";

/** Room after the last cell, for those who read a word at a time. */
const SLACK_BYTES = 16;

/** Changes the cells of frames in copies that it reuses, as a reader may make a reject record from its own. */
export class CellEditor {
  starts = new Int32Array(0);
  ends = new Int32Array(0);
  tags = new Uint8Array(0);

  begin(frame: Frame): void {
    const cells = frame.rows * frame.columns.length;
    if (cells > this.tags.length) {
      this.starts = new Int32Array(2 * cells);
      this.ends = new Int32Array(2 * cells);
      this.tags = new Uint8Array(2 * cells);
    }
    this.starts.set(frame.starts.subarray(0, cells));
    this.ends.set(frame.ends.subarray(0, cells));
    this.tags.set(frame.tags.subarray(0, cells));
  }

  end(frame: Frame, changes: Partial<Frame> = {}): Frame {
    const { starts, ends, tags } = this;
    const written = frame.written ?? { starts: frame.starts, ends: frame.ends };
    return deriveFrame(frame, { starts, ends, tags, written, ...changes });
  }
}

/** A frame's bytes, with the text of new cells after them. */
export class CellWriter extends ByteWriter {
  begin({ bytes, ends, tags, written, rows, columns }: Frame): void {
    const lastEnds = written?.ends ?? ends;
    let used = 0;
    for (let cell = rows * columns.length - 1; cell >= 0; cell--)
      if (lastEnds[cell]! > used && tags[cell] !== Tag.Null) used = lastEnds[cell]!;
    // One more, for a closing quote.
    used = Math.min(used + 1, bytes.length);
    this.length = 0;
    this.reserve(used);
    copyBytes(bytes.subarray(0, used), this.bytes);
    this.length = used;
  }

  end(): Buffer {
    this.reserve(SLACK_BYTES);
    return this.bytes;
  }
}
