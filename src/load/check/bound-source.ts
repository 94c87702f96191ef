import type { Source } from "../../frame/source.js";
import { type Survey, survey } from "../../schema/survey.js";
import type { LoadSettings } from "../options.js";
import type { Target } from "../target.js";
import { type Binding, bindProvisionally, bindSurveyed, type ColumnMatch } from "./binding.js";
import { settleHeader } from "./header.js";
import { RowCursor } from "./row-cursor.js";

/** Thrown where a provisional binding meets a value or a column that only a look at the whole source can place. */
export class SurveyNeeded extends Error {
  constructor(readonly bound: BoundSource) {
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
export class BoundSource {
  source: Source;
  cursor: RowCursor;
  readonly #target: Target;
  readonly #settings: LoadSettings;
  readonly #joint: JointSurvey | undefined;
  #binding: Binding | undefined;
  #rows: number | undefined;

  constructor(source: Source, target: Target, settings: LoadSettings, joint: JointSurvey | undefined) {
    this.source = source;
    this.cursor = new RowCursor(source);
    this.#target = target;
    this.#settings = settings;
    this.#joint = joint;
  }

  async binding(): Promise<Binding> {
    if (this.#binding) return this.#binding;
    if (this.#joint) return this.#bind(this.#joint.survey, this.#joint.match);
    this.source = await settleHeader(this.source, this.#target.table);
    this.cursor = new RowCursor(this.source);
    // Semicolons mostly come with decimal commas, where even a plain-looking 1.234 depends on the other columns.
    const looksContinental = this.source.detected.delimiter === ";" && this.#settings.decimal === undefined;
    // Chunks commit one by one, so what only a later row shows must be known before the first.
    if (looksContinental || this.#settings.transaction === "chunk" || this.source.columns.length === 0)
      return this.survey();
    try {
      return (this.#binding = bindProvisionally(this.source, this.#target, this.#settings));
    } catch (error) {
      // The key that a NOT NULL column needs may yet turn up.
      if (this.source.detected.delimiter === undefined && this.source.detected.format !== "parquet")
        return this.survey();
      throw error;
    }
  }

  async survey(): Promise<Binding> {
    await this.cursor.close();
    return this.#bind(await survey([this.source], this.#settings, this.#settings), undefined);
  }

  /** For cutting chunks. */
  async countRows(): Promise<number> {
    await this.binding();
    if (this.#rows !== undefined && this.#rows !== this.#settings.sampleRows) return this.#rows;
    let rows = 0;
    for await (const frame of this.source.frames()) rows += frame.rows;
    return rows;
  }

  #bind(result: Survey, match: ColumnMatch | undefined): Binding {
    const entry = result.sources.find(({ source }) => source === this.source)!;
    this.#rows = entry.rows;
    return (this.#binding = bindSurveyed(result, entry, match, this.#target, this.#settings));
  }
}
