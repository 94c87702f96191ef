// A sender and a cron job over some days. It knows what was sent and what the table holds, and nothing of the ledger:
// the table must be what applying each delivery once, in the order of arrival, gives.

const DAYS = 5;
const MODES = ["append", "upsert", "update", "delete", "overwrite", "overwrite-by", "sync"];
const KEYS = [1, 2, 3];
/** Weekdays, whose alphabetical order is not theirs. */
const WORDS = ["mon", "tue", "wed", "thu", "fri"];

export const replacesTable = (mode) => mode === "overwrite" || mode === "sync";
/** Whether the files that come together are one delivery. */
export const takesFilesTogether = (mode) => replacesTable(mode) || mode === "overwrite-by";

/**
 * Draws the flags of a cron job, and how its sender names files. A file is `{ name, members }`, a member
 * `{ name, rows }`, and a row `[id, day, value]`, which is bad where its id is "x".
 */
export function drawSetup(random) {
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const mode = pick(MODES);
  const movesLoaded = random() < 0.6;
  return {
    mode,
    movesLoaded,
    movesFailed: movesLoaded && random() < 0.7,
    chunkRows: !takesFilesTogether(mode) && random() < 0.25 ? 2 : undefined,
    minAge: random() < 0.3,
    container: pick([undefined, undefined, undefined, "zip", "xlsx"]),
    names: pick(["numbered", "words", "fixed"]),
    rows: mode === "update" || mode === "delete" ? [...KEYS, 4, 5, 6].map((id) => [id, 0, 0]) : [],
  };
}

/**
 * Plays one sequence in `world`, and returns what went wrong, if anything. The world has `send(file, { folder,
 * isRecent })`, `age(name)`, `remove(name)`, `bringBack(name)`, `holds(folder, name)`, `rows()`, and `run({ folder,
 * killAt, pauseAt })`, which resolves to its warnings.
 */
export async function playSequence(setup, world, random) {
  const { mode, movesLoaded, movesFailed, minAge, container, names } = setup;
  const isTogether = takesFilesTogether(mode);
  const chance = (probability) => random() < probability;
  const below = (count) => Math.floor(random() * count);
  /** As they should end up, in the order of arrival. */
  const sent = [];
  const diary = [];
  let broken;
  let serial = 10;
  /** The sender has done what a ledger cannot see through: the run may warn, or even be wrong once it has warned. */
  let [mayWarn, mayBeWrong, hasWarned] = [false, false, false];

  async function run(options = {}) {
    const warnings = await world.run({ folder: "in", ...options });
    diary.push(["run", options, ...warnings]);
    hasWarned ||= warnings.length > 0;
    if (broken && options.killAt === undefined) broken.isReported = true;
  }
  const unsteadyRun = () => run(chance(0.5) ? { killAt: below(12) } : chance(0.2) ? { pauseAt: below(12) } : {});
  async function send(file, options) {
    diary.push(["send", file, options]);
    await world.send(file, { folder: "in", ...options });
  }
  const isUpToDate = async () => textOf(await world.rows()) === textOf(applyAll(setup, sent));

  function drawContents(day) {
    const earlier = sent.filter((each) => !each.isCorrection && each !== broken?.delivery);
    const model = earlier.length > 0 && chance(0.45) ? earlier[below(earlier.length)] : undefined;
    const of = model?.day ?? (names === "fixed" ? 0 : day);
    const parts = model?.parts.length ?? (names === "fixed" && sent[0] ? sent[0].parts.length : 1 + below(3));
    const drawRows = (part) =>
      KEYS.filter((id) => id === 1 || chance(0.7)).map((id) => [
        mode === "append" ? ++serial : mode === "delete" ? 1 + below(6) : isTogether ? 10 * part + id : id,
        of,
        ++serial,
      ]);
    // An append that repeats a part of a file is another file, so it repeats all or nothing.
    const changed = model && isTogether && chance(0.5) ? below(parts) : -1;
    const count = isTogether || container ? parts : 1;
    return {
      day: of,
      isRepeat: model !== undefined,
      parts: Array.from({ length: count }, (_, part) =>
        model && part !== changed ? model.parts[part] : drawRows(part),
      ),
    };
  }

  function filesOf({ day: of, parts }, day) {
    // A day that is sent again keeps its names.
    const number = mode === "overwrite-by" ? of : day;
    const stem = { numbered: `d_${8 + number}`, words: WORDS[number], fixed: "latest" }[names];
    if (container)
      return [{ name: `${stem}.${container}`, members: parts.map((rows, part) => ({ name: `m${part}`, rows })) }];
    return parts.map((rows, part) => ({
      name: `${stem}${isTogether ? `_${"abc"[part]}` : ""}.csv`,
      members: [{ name: "", rows }],
    }));
  }

  async function mend() {
    const { files, culprit, delivery, isReported } = broken;
    // A file that is put right before any run has seen it simply arrives now.
    if (!isReported && sent.at(-1) !== delivery) await run();
    broken = undefined;
    if (sent.at(-1) !== delivery && mode !== "append") mayWarn = mayBeWrong = true;
    // Its later members went first, or no run has said that it is bad.
    mayWarn ||= isTogether ? !isReported : container !== undefined && mode !== "append";
    // Its first chunks or sheets are in the table, and it comes back as another file.
    if (setup.chunkRows || (container === "xlsx" && !isTogether)) {
      mayWarn = true;
      mayBeWrong ||= mode === "append";
    }
    for (const { name } of files)
      if (name !== culprit.name && (await world.holds("failed", name))) await world.bringBack(name);
    if (await world.holds("failed", culprit.name)) await world.remove(culprit.name, "failed");
    await send(culprit);
  }

  /** Files that lie together are one delivery, and one under the same name replaces another; so the sender waits. */
  async function awaitLast() {
    if (broken && replacesTable(mode) && movesFailed && names !== "fixed" && chance(0.5)) {
      const hasFailed = async () =>
        (await Promise.all(broken.files.map(({ name }) => world.holds("failed", name)))).includes(true);
      if (!(await hasFailed())) await run();
      sent.splice(sent.indexOf(broken.delivery), 1);
      broken = undefined;
    } else if (broken) await mend();
    else if (sent.length === 0 || (sent.at(-1).isVisible && (await isUpToDate()))) return;
    if (!sent.at(-1)?.isVisible || !(await isUpToDate()) || chance(0.5)) await run();
  }

  let last = [];
  for (let day = 0; day < DAYS; day++) {
    if (chance(0.85)) {
      if (isTogether || names === "fixed") await awaitLast();
      const delivery = drawContents(day);
      const files = filesOf(delivery, day);
      const before = textOf(applyAll(setup, sent));
      sent.push(delivery);
      // Only where a delivery changes the table can its sender see that it is in.
      delivery.isVisible = textOf(applyAll(setup, sent)) !== before && (isTogether || (!setup.chunkRows && !container));
      if (replacesTable(mode) && !movesLoaded) for (const { name } of last) await world.remove(name, "in");
      if (
        sent.some(({ isCorrection }) => isCorrection) &&
        sent.filter(({ parts }) => parts.some((rows) => delivery.parts.includes(rows))).length > 1
      )
        mayWarn = true;
      last = files;
      if (!broken && !(mode === "append" && delivery.isRepeat) && chance(0.2))
        broken = { files, delivery, culprit: files[below(files.length)] };
      const sendAll = async (some, options) => {
        for (const file of some) await send(broken?.culprit === file ? spoilt(file, below) : file, options);
      };
      const ready = minAge && chance(0.5) ? below(files.length) : files.length;
      await sendAll(files.slice(0, ready));
      if (ready < files.length) {
        await sendAll(files.slice(ready), { isRecent: true });
        await unsteadyRun();
        if (broken) broken.isReported = false;
        for (const { name } of files.slice(ready)) await world.age(name);
      }
    }
    for (let runs = below(3); runs > 0; runs--) await unsteadyRun();
    if (broken && chance(0.5)) await mend();
    if (!broken && sent.length > 0 && (isTogether || mode === "upsert") && chance(0.1)) {
      await run();
      const correction = {
        day: sent.at(-1).day,
        parts: [[[1, sent.at(-1).day, ++serial]]],
        isCorrection: true,
        isVisible: true,
      };
      sent.push(correction);
      const folder = `fix${day}`;
      await send({ name: "fix.csv", members: [{ name: "", rows: correction.parts[0] }] }, { folder });
      await run({ folder });
      mayWarn ||= isTogether && !movesLoaded;
    }
  }
  if (broken) await mend();
  await run();
  const settled = textOf(await world.rows());
  await run();

  const [found, wanted] = [textOf(await world.rows()), textOf(applyAll(setup, sent))];
  const leftOver = movesLoaded && (await Promise.all(last.map(({ name }) => world.holds("in", name)))).includes(true);
  const fault =
    (found !== settled && "a run with nothing new changed the table") ||
    (found !== wanted && !(mayBeWrong && hasWarned) && `the table has ${found}, not ${wanted}`) ||
    (hasWarned && !mayWarn && "a run warned of a sender that did nothing doubtful") ||
    (leftOver && "a loaded file was not moved");
  return fault ? { fault, setup, diary: diary.map((step) => JSON.stringify(step)) } : undefined;
}

/** With a bad value in the last row of one member. */
function spoilt({ name, members }, below) {
  const target = members[below(members.length)];
  const spoil = ({ name, rows }) => ({ name, rows: [...rows.slice(0, -1), ["x", ...rows.at(-1).slice(1)]] });
  return { name, members: members.map((member) => (member === target ? spoil(member) : member)) };
}

function applyAll({ mode, rows }, deliveries) {
  const appended = new Set();
  return deliveries.reduce((table, { parts }) => {
    if (mode === "append" && appended.size === appended.add(parts[0]).size) return table;
    return apply(mode, table, parts.flat());
  }, rows);
}

/** What a mode means. */
export function apply(mode, table, rows) {
  const last = (id) => rows.findLast((row) => row[0] === id);
  switch (mode) {
    case "append":
      return [...table, ...rows];
    case "upsert":
      return [...table.filter(([id]) => !last(id)), ...rows.filter((row) => last(row[0]) === row)];
    case "update":
      return table.map((row) => last(row[0]) ?? row);
    case "delete":
      return table.filter(([id]) => !last(id));
    case "overwrite-by":
      return [...table.filter(([, day]) => !rows.some((row) => row[1] === day)), ...rows];
    default:
      return rows;
  }
}

function textOf(rows) {
  return rows
    .map((row) => row.join(":"))
    .sort()
    .join(" ");
}
