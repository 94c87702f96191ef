import { apply, drawSetup, playSequence, replacesTable, takesFilesTogether } from "../../scripts/faults/sender.js";
import { seededRandom } from "../../scripts/lib/random.js";
import { decideRun } from "../../src/deliveries/decide/decide.js";
import type { Arrival, LedgerFacts, RunDecision, RunFlags } from "../../src/deliveries/decide/types.js";
import { hashOf, type Receipt } from "../../src/ledger/receipt.js";

export type Decide = (listing: Arrival[], ledger: LedgerFacts, flags: RunFlags) => RunDecision;

const KILLED = Symbol("killed");
const HOUR = 3_600_000;

/** What went wrong in so many seeded sequences. */
export async function simulate(sequences: number, decide: Decide = decideRun) {
  const faults = [];
  for (let seed = 1; seed <= sequences; seed++) {
    const random = seededRandom(seed);
    const setup = drawSetup(random);
    const fault = await playSequence(setup, modelWorld(setup, decide), random);
    if (fault) faults.push({ seed, ...fault });
  }
  return faults;
}

/** Folders, a table and a ledger in memory, and a run that carries out a decision step by step until it is killed. */
function modelWorld(setup, decide: Decide) {
  const { mode, chunkRows } = setup;
  const isTogether = takesFilesTogether(mode);
  const files = new Map();
  const hashes = new Map<string, string>();
  let table = setup.rows;
  /** By key: how many of its chunks are in, of how many. */
  const entries = new Map<string, { chunks: Set<number>; of: number; isSuperseded?: boolean }>();
  let receipts: Receipt[] = [];
  let clock = 0;
  let runs = 0;

  const hashOfText = (text: string) =>
    hashes.get(text) ?? hashes.set(text, String(hashes.size + 1).padStart(40, "0")).get(text)!;
  const isWhole = (key: string) => entries.has(key) && entries.get(key)!.chunks.size === entries.get(key)!.of;
  const coverageOf = (key: string) => (isWhole(key) ? "all" : entries.has(key) ? "some" : "none");
  const isSame = (a: Receipt, b: Receipt) =>
    a.position === b.position && (a.position > 0 || (a.file === b.file && a.member === b.member));
  function save(written: Receipt[], removed: Receipt[] = []) {
    const kept = receipts.filter((old) => ![...written, ...removed].some((other) => isSame(old, other)));
    receipts = [...kept, ...written.map((each) => ({ ...each, isPartlyLoaded: false }))];
    receipts.sort((a, b) => a.position - b.position);
  }

  function list(folder: string) {
    const rowsOf = new Map<Arrival, unknown[][]>();
    for (const [path, { members, stamp, isRecent }] of [...files].sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (!path.startsWith(`${folder}/`)) continue;
      const listed = { name: path, file: `/${path}`, member: "", argument: 0, stamp, hash: "0".repeat(40) };
      if (isRecent) rowsOf.set({ ...listed, isTooRecent: true }, []);
      for (const { name, rows, hash } of isRecent ? [] : members) {
        const member = name && `/${name}`;
        const values = mode === "overwrite-by" ? [String(rows[0][1])] : undefined;
        const coverage = mode === "append" ? coverageOf(hash) : undefined;
        rowsOf.set({ ...listed, name: path + member, member, hash, values, coverage }, rows);
      }
    }
    return rowsOf;
  }

  function readLedger() {
    const contents = new Map();
    for (const [key, { isSuperseded }] of entries)
      if (contents.get(hashOf({ key })) !== "current")
        contents.set(hashOf({ key }), isWhole(key) && !isSuperseded ? "current" : "earlier");
    const read = receipts.map((receipt): Receipt => {
      const coverage = receipt.state === "loaded" ? "all" : coverageOf(receipt.key);
      return coverage === "all" ? { ...receipt, state: "loaded" } : { ...receipt, isPartlyLoaded: coverage === "some" };
    });
    return { receipts: read, contents, hasLaterAppend: false };
  }

  function run(folder: string, step: () => void, warn: (reason: string) => void) {
    const isCron = folder === "in";
    const [movesLoaded, movesFailed] = [isCron && setup.movesLoaded, isCron && setup.movesFailed];
    const rowsOf = list(folder);
    if ([...rowsOf.keys()].every(({ isTooRecent }) => isTooRecent)) return;
    const ledger = readLedger();
    const flags = {
      mode,
      isOrdered: mode !== "append",
      onceBy: "content",
      movesLoaded,
      movesFailed,
      strict: false,
      transaction: chunkRows ? "chunk" : "file",
    };
    const { deliveries, written, replaced } = decide([...rowsOf.keys()], ledger, {
      ...flags,
      run: `${++runs}`,
    } as RunFlags);
    for (const { file, reason } of deliveries.flatMap(({ doubts }) => doubts)) warn(`${file}: ${reason}`);
    step();
    save([...ledger.receipts.filter(({ state }) => state === "loaded"), ...written], replaced);

    const outcomes = new Map<Arrival, string>();
    const isBad = (rows) => rows.some(([id]) => id === "x");
    for (const { action, parts } of deliveries) {
      if (action !== "load") {
        const outcome = { skip: "loaded", move: "loaded", discard: "failed" }[action];
        for (const { arrival } of parts) outcomes.set(arrival, outcome);
        continue;
      }
      const keyed = new Map(parts.map(({ arrival, receipt }) => [receipt?.key ?? arrival.hash, rowsOf.get(arrival)!]));
      const rows = [...keyed.values()].flat();
      const size = chunkRows ?? Infinity;
      const chunks = Math.ceil(rows.length / size) || 1;
      for (let chunk = 0; chunk < chunks; chunk++) {
        const some = chunkRows ? rows.slice(chunk * size, (chunk + 1) * size) : rows;
        if (isBad(some) || [...keyed.keys()].every((key) => entries.get(key)?.chunks.has(chunk))) continue;
        step();
        const before = table.length;
        table = apply(mode, table, some);
        if (replacesTable(mode)) entries.clear();
        else if (isTogether && table.length < before + some.length)
          for (const entry of entries.values()) entry.isSuperseded = true;
        for (const key of keyed.keys())
          entries.set(key, { chunks: new Set(entries.get(key)?.chunks).add(chunk), of: chunks });
      }
      for (const { arrival, receipt } of parts) {
        outcomes.set(arrival, isBad(rows) ? (isBad(rowsOf.get(arrival)) ? "culprit" : "failed") : "loaded");
        if (receipt) receipt.state = isBad(rows) ? "failed" : "loaded";
      }
      if (isTogether) record(parts);
    }
    if (!isTogether) record(deliveries.flatMap(({ action, parts }) => (action === "load" ? parts : [])));
    function record(parts) {
      step();
      save(parts.flatMap(({ receipt }) => receipt ?? []));
    }

    const parts = deliveries.flatMap((delivery) => delivery.parts);
    const byFile = [...new Set(parts.map(({ arrival }) => arrival.file))].map((file) => {
      const own = parts.filter(({ arrival }) => arrival.file === file);
      return { path: file.slice(1), own, results: own.map(({ arrival }) => outcomes.get(arrival)) };
    });
    byFile.sort((a, b) => Number(a.results.includes("culprit")) - Number(b.results.includes("culprit")));
    for (const { path, own, results } of byFile) {
      const isLoaded = results.every((result) => result === "loaded");
      const isFailed = results.includes("failed") || results.includes("culprit");
      if (isLoaded ? !movesLoaded : !(isFailed && movesFailed)) continue;
      step();
      move(path, path.replace(/^in/, isLoaded ? "done" : "failed"));
      step();
      if (mode !== "append") save(own.flatMap(({ receipt }) => (receipt ? { ...receipt, move: "done" } : [])));
    }
  }

  function move(from: string, to: string) {
    const file = files.get(from);
    files.delete(from);
    files.set(to, { ...file, stamp: { ...file.stamp, changed: ++clock } });
  }

  return {
    send({ name, members }, { folder, isRecent }) {
      // A sheet is known by its whole workbook, and a member of an archive by its own bytes.
      const whole = name.endsWith(".xlsx") ? JSON.stringify(members) : "";
      const hashed = members.map((member) => ({ ...member, hash: hashOfText(whole + JSON.stringify(member)) }));
      clock += HOUR;
      files.set(`${folder}/${name}`, {
        members: hashed,
        isRecent,
        stamp: { modified: clock, inode: clock, changed: clock },
      });
    },
    age: (name: string) => void (files.get(`in/${name}`).isRecent = false),
    remove: (name: string, folder: string) => void files.delete(`${folder}/${name}`),
    bringBack: (name: string) => move(`failed/${name}`, `in/${name}`),
    holds: (folder: string, name: string) => files.has(`${folder}/${name}`),
    rows: () => table,
    run({ folder, killAt = Infinity }) {
      const warnings: string[] = [];
      const step = () => {
        if (killAt-- === 0) throw KILLED;
      };
      try {
        run(folder, step, (warning) => warnings.push(warning));
      } catch (error) {
        if (error !== KILLED) throw error;
      }
      return warnings;
    },
  };
}
