import { type ErrorPlace, shorten } from "../../base/errors.js";
import { cellText, type Frame } from "../../frame/frame.js";
import { placeIn, type Source } from "../../frame/source.js";

/** A cell that shows why something was decided. */
export interface Witness {
  value: string;
  place: ErrorPlace;
}

export function witnessOf(source: Source, frame: Frame, row: number, column: number): Witness {
  return {
    value: shorten(cellText(frame, row, column) ?? ""),
    place: placeIn(source, frame.places[row]!, frame.columns[column]),
  };
}

export function placeOf(column: string, witness: Witness | undefined): ErrorPlace {
  return { ...witness?.place, column, value: witness?.value };
}
