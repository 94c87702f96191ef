import type { Settings } from "../server/settings.js";
import type { UnloadOptions, UnloadSummary } from "./options.js";
import type { Selection } from "./selection.js";

export function unload(settings: Settings, selection: Selection, options: UnloadOptions): Promise<UnloadSummary> {
  throw new Error(`not written yet ${[settings, selection, options].length}`);
}
