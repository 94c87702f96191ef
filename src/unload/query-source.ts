import type { TaskOptions } from "../base/task.js";
import type { OpenSources } from "../frame/source.js";
import type { Settings } from "../server/settings.js";
import type { Selection } from "./selection.js";

export function openQuery(settings: Settings, selection: Selection, task: TaskOptions): Promise<OpenSources> {
  throw new Error(`not written yet ${[settings, selection, task].length}`);
}
