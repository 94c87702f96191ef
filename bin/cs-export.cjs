#!/usr/bin/env node
// CommonJS, like the bundle: starting Node's module loader would add a tenth to a short command.
require("./chunks.cjs").requireChunk("./main.cjs").main(process.argv.slice(2));
