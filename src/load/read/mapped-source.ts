import type { Source } from "../../frame/source.js";
import { type Survey, survey } from "../../schema/survey.js";
import type { LoadSettings } from "../options.js";
import type { Target } from "../plan/target.js";
import { type ColumnMapping, mapProvisionally, mapSurveyed, type ColumnMatch } from "../plan/column-mapping.js";
import { settleHeader } from "./header.js";
import { RowCursor } from "./row-cursor.js";

/** Thrown where a provisional mapping meets a value or a column that only a look at the whole source can place. */
export class SurveyNeeded extends Error {
  constructor(readonly mapped: MappedSource) {
    super("the whole source must be surveyed");
  }
}

/** A survey of all the sources, and the table columns that were made or changed to fit it. */
export interface JointSurvey {
  survey: Survey;
  match: ColumnMatch | undefined;
}

/**
 * A source on its way into a table. Most files need one pass, so it starts on the plain reading
 * (ISO dates, decimal points, the first frame's columns) and is surveyed only if that proves too little.
 */
export class MappedSource {
  source: Source;
  cursor: RowCursor;
  readonly #target: Target;
  readonly #settings: LoadSettings;
  readonly #joint: JointSurvey | undefined;
  #mapping: ColumnMapping | undefined;
  #rows: number | undefined;

  constructor(source: Source, target: Target, settings: LoadSettings, joint: JointSurvey | undefined) {
    this.source = source;
    this.cursor = new RowCursor(source);
    this.#target = target;
    this.#settings = settings;
    this.#joint = joint;
  }

  async mapping(): Promise<ColumnMapping> {
    if (this.#mapping) return this.#mapping;
    if (this.#joint) return this.#map(this.#joint.survey, this.#joint.match);
    this.source = await settleHeader(this.source, this.#target.table);
    this.cursor = new RowCursor(this.source);
    // Semicolons mostly come with decimal commas, where even a plain-looking 1.234 depends on the other columns.
    const looksContinental = this.source.detected.delimiter === ";" && this.#settings.decimal === undefined;
    // Chunks commit one by one, so what only a later row shows must be known before the first.
    if (looksContinental || this.#settings.transaction === "chunk" || this.source.columns.length === 0)
      return this.survey();
    try {
      return (this.#mapping = mapProvisionally(this.source, this.#target, this.#settings));
    } catch (error) {
      // The key that a NOT NULL column needs may yet turn up.
      if (this.source.detected.delimiter === undefined && this.source.detected.format !== "parquet")
        return this.survey();
      throw error;
    }
  }

  async survey(): Promise<ColumnMapping> {
    await this.cursor.close();
    return this.#map(await survey([this.source], this.#settings, this.#settings), undefined);
  }

  /** For cutting chunks. */
  async countRows(): Promise<number> {
    await this.mapping();
    if (this.#rows !== undefined && this.#rows !== this.#settings.sampleRows) return this.#rows;
    let rows = 0;
    for await (const frame of this.source.frames()) rows += frame.rows;
    return rows;
  }

  #map(result: Survey, match: ColumnMatch | undefined): ColumnMapping {
    const entry = result.sources.find(({ source }) => source === this.source)!;
    this.#rows = entry.rows;
    return (this.#mapping = mapSurveyed(result, entry, match, this.#target, this.#settings));
  }
}

/** The sources of one load, which share their readings. */
export function mapSources(
  sources: readonly Source[],
  target: Target,
  settings: LoadSettings,
  joint: JointSurvey | undefined,
): MappedSource[] {
  return sources.map((source) => new MappedSource(source, target, settings, joint));
}
