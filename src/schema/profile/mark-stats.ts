import { COMMA, DOT, SPACE } from "../../values/ascii.js";
import { isAddress, type NumberScanner } from "../../values/number.js";
import type { Witness } from "./witness.js";

/** What a column's numbers show of their decimal mark, and of being lists or addresses instead. */
export class MarkStats {
  /** Numbers that only one mark reads. */
  onlyDot = 0;
  onlyComma = 0;
  /** `1.234` and `1,234`. */
  dotEitherWay = 0;
  commaEitherWay = 0;
  /** `192.168.100.200`, which a decimal comma would make a number. It is no evidence of one. */
  addresses = 0;
  /** Of `onlyComma`: `1.234,5`, `-1,5` and `3,05`; `1.234.567`; and the rest, such as `3,10`. */
  unlikeLists = 0;
  dotGrouped = 0;
  pairs = 0;
  /** Of the pairs, those like `0,75`. */
  fractions = 0;
  /** Digits after the comma of the pairs; the last, of those that end in a zero. */
  fewestPlaces = Infinity;
  mostPlaces = 0;
  mostPaddedPlaces = 0;
  /** Thousands after a comma or a space: `100,200`, which could be a list of two; and `1,200` or `100,200.5`. */
  evenGroups = 0;
  unevenGroups = 0;
  /** The first value that another reading would take differently. */
  witness: Witness | undefined;

  get dependsOnReading(): boolean {
    return this.onlyComma + this.dotEitherWay + this.commaEitherWay + this.addresses + this.evenGroups > 0;
  }

  get hasMarks(): boolean {
    return this.onlyDot + this.onlyComma + this.dotEitherWay + this.commaEitherWay > 0;
  }

  /** No program writes both 3,10 and 3,1. */
  get isRagged(): boolean {
    return this.mostPaddedPlaces > this.fewestPlaces;
  }

  get groupsLookLikeLists(): boolean {
    return this.evenGroups > 0 && this.unevenGroups === 0;
  }

  /** Takes a number that only a decimal comma reads. */
  addOnlyComma(number: NumberScanner, bytes: Buffer, start: number, end: number): void {
    const { hasMark, groupedBy, writtenScale, scale } = number;
    if (!hasMark && number.wholeDigits > 9 && isAddress(bytes.toString("latin1", start, end)))
      return void this.addresses++;
    this.onlyComma++;
    if (!hasMark && groupedBy === DOT) this.dotGrouped++;
    else if (groupedBy !== 0 || number.negative || number.hasExponent || number.padsFraction) this.unlikeLists++;
    else {
      this.pairs++;
      if (number.wholeDigits === 0 && writtenScale > 1) this.fractions++;
      this.fewestPlaces = Math.min(this.fewestPlaces, writtenScale);
      this.mostPlaces = Math.max(this.mostPlaces, writtenScale);
      if (scale < writtenScale) this.mostPaddedPlaces = Math.max(this.mostPaddedPlaces, writtenScale);
    }
  }

  /** Takes a number with thousands separators, as a decimal point reads it. */
  addGrouped({ groupedBy, hasMark, negative, wholeDigits }: NumberScanner): void {
    if ((groupedBy === COMMA || groupedBy === SPACE) && wholeDigits % 3 === 0 && !hasMark && !negative)
      this.evenGroups++;
    else this.unevenGroups++;
  }
}
