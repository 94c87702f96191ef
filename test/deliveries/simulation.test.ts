import { expect, it } from "vitest";
import { type Decide, simulate } from "./model.js";

it("leaves the table as applying each delivery once gives, whatever is sent and killed", async () => {
  expect((await simulate(1000)).slice(0, 1)).toEqual([]);
});

/** As 0.2 decided: files go by their names, and known content is skipped. */
const byContentAlone: Decide = (listing, { contents }, { mode, movesLoaded }) => {
  const parts = listing.filter(({ isTooRecent }) => !isTooRecent).map((arrival) => ({ arrival }));
  const isKnown = ({ arrival }) => contents.get(arrival.hash) === "current";
  const groups = mode.startsWith("overwrite") ? [parts] : parts.map((part) => [part]);
  const skips = (group) => group.every(isKnown) && (mode !== "overwrite" || group.length === contents.size);
  const deliveries = groups.map((group) => ({
    action: skips(group) ? ("skip" as const) : ("load" as const),
    parts: mode === "overwrite-by" && movesLoaded && !skips(group) ? group.filter((part) => !isKnown(part)) : group,
    reason: "",
    doubts: [],
  }));
  return { deliveries, written: [], replaced: [] };
};

it("finds wrong tables in every mode that has an order, where content alone decides", async () => {
  const wrong = (await simulate(600, byContentAlone)).filter(({ fault }) => fault.startsWith("the table has"));
  expect(wrong.map(({ setup }) => setup.mode)).toEqual(
    expect.arrayContaining(["upsert", "update", "overwrite", "overwrite-by"]),
  );
});
