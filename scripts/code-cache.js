// Runs a small `ddl`, so that the cache holds the functions which every command calls, and then writes it.
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cachePath, FOLDER, requireChunk, scriptOf } from "../bin/chunks.cjs";

const sample = join(FOLDER, "sample.csv");
writeFileSync(sample, 'id,name,price,day,at\n1,"Zoë, Jr.",1.50,2024-01-31,2024-01-31 10:00:00\n2,Bo,20,,\n');
await requireChunk("./main.cjs").main(["ddl", sample]);
rmSync(sample);
for (const name of readdirSync(FOLDER).filter((file) => file.endsWith(".cjs")))
  writeFileSync(cachePath(name), scriptOf(name).createCachedData());
