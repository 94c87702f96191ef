import type { ByteWriter } from "../../frame/byte-writer.js";
import { Tag } from "../../frame/frame.js";
import { COMMA, DOT, MINUS, writeAscii, ZERO } from "../ascii.js";
import { type DecimalMark, NumberScanner } from "../number.js";
import { dropSpaces } from "../white-space.js";
import type { Form, Mismatch } from "./form.js";

const PERCENT = 0x25;
const NOT_PERCENT = { reason: "not a number followed by %" };
const OTHER_MARK = { reason: "its decimal separator is not that of the column's other values" };
const EITHER_MARK = {
  reason: "its comma could separate decimals or thousands",
  hint: "State the file's decimal separator, with --decimal '.' or --decimal ','.",
};

/** `12.5%` as 0.125. It moves the point, so no digit changes. */
export class PercentForm implements Form {
  readonly kind = "number";
  readonly tag = Tag.Number;
  readonly #number = new NumberScanner();
  readonly #stated: number | undefined;
  /** That of the first value to show one. */
  #mark: number | undefined;

  constructor(decimal: DecimalMark | undefined) {
    this.#stated = decimal?.charCodeAt(0);
  }

  read(bytes: Buffer, start: number, end: number, out: ByteWriter): Mismatch | undefined {
    if (bytes[end - 1] !== PERCENT) return NOT_PERCENT;
    end = dropSpaces(bytes, start, end - 1);
    const mismatch = this.#scan(bytes, start, end);
    if (mismatch) return mismatch;
    const number = this.#number;
    if (number.hasExponent) return NOT_PERCENT;

    // Two zeros go in front of the plain number, and the point then moves over its last two whole digits.
    const sign = Number(number.negative);
    const first = out.reserve(end - start + 8);
    const to = out.bytes;
    const last = number.writePlain(to, first + 2);
    const point = number.scale > 0 ? last - number.scale - 1 : last;
    writeAscii("00", to, first + sign);
    to[point] = to[point - 1]!;
    to[point - 1] = to[point - 2]!;
    to[point - 2] = DOT;
    let from = first + sign;
    while (to[from] === ZERO && to[from + 1] !== DOT) from++;
    const length = Math.max(last, point + 1) - from;
    to.copyWithin(first + sign, from, from + length);
    if (sign) to[first] = MINUS;
    out.length = first + sign + length;
    return undefined;
  }

  #scan(bytes: Buffer, start: number, end: number): Mismatch | undefined {
    const number = this.#number;
    let mark = this.#stated ?? DOT;
    if (!number.scan(bytes, start, end, mark)) {
      mark = mark === DOT ? COMMA : DOT;
      if (!number.scan(bytes, start, end, mark)) return NOT_PERCENT;
      if (this.#stated) return OTHER_MARK;
    } else if (!this.#stated && number.groupedBy === COMMA && !number.hasMark && number.wholeDigits <= 6)
      return EITHER_MARK;
    return !number.hasMark || mark === (this.#mark ??= mark) ? undefined : OTHER_MARK;
  }
}
