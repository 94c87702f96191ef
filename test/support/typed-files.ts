import { int32 } from "@uwdata/flechette";
import { container, long, record } from "../../scripts/lib/avro.js";
import { ipcOf, tableOf } from "../read/arrow/writing.js";

/** Files of one row each, whose `id` is 1, 2 and 3. */
export const ARROW_AND_AVRO = {
  "a.arrow": ipcOf(tableOf({ id: [int32(), [1]] }), "file"),
  "b.arrows": ipcOf(tableOf({ id: [int32(), [2]] })),
  "c.avro": container(record({ id: "int" }), [[long(3)]]),
};
