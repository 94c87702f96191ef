import { type Frame, Tag } from "../../frame/frame.js";
import { type Step, deriveFrame, deriveSource } from "./derive.js";

/** Makes NULL of every text or number that is exactly one of `nulls`. */
export function nullMarkers(nulls: readonly string[]): Step {
  const markers = nulls.map((text) => Buffer.from(text));
  const step: Step = (source) =>
    deriveSource(source, step, {
      beginPass() {
        // A copy, because a reader may make a reject record from its own tags.
        let tags = new Uint8Array(0);
        return (frame) => {
          const cells = frame.rows * frame.columns.length;
          if (tags.length < cells) tags = new Uint8Array(2 * cells);
          tags.set(frame.tags.subarray(0, cells));
          for (const marker of markers) clearMatches(frame, tags.subarray(0, cells), marker);
          return deriveFrame(frame, { tags });
        };
      },
    });
  return step;
}

function clearMatches({ bytes, starts, ends }: Frame, tags: Uint8Array, marker: Buffer): void {
  const { length } = marker;
  for (let cell = 0; cell < tags.length; cell++) {
    const start = starts[cell]!;
    if (ends[cell]! - start !== length) continue;
    let matched = 0;
    while (matched < length && bytes[start + matched] === marker[matched]) matched++;
    const tag = tags[cell];
    if (matched === length && (tag === Tag.Untyped || tag === Tag.String || tag === Tag.Number)) tags[cell] = Tag.Null;
  }
}
