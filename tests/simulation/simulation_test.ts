// The short form of the simulation. `deno task simulate` is the long one.
import assert from "node:assert/strict";
import { mutatedSource } from "../support/mutant.ts";
import { MUTATIONS } from "./mutations.ts";
import { describeFailure, simulate } from "./run.ts";

const SEEDS = [2, 3, 4, 6];

Deno.test("under simulated faults nothing is lost, misdelivered, reordered or repeated, and all drains", async () => {
  for (const seed of SEEDS) {
    const report = await simulate(seed);
    if (report.violations.length > 0) assert.fail(describeFailure(report));
    assert.ok(report.calls > 20 && report.actions.length > 10, `too little happened with seed ${seed}`);
  }
});

Deno.test("the same seed gives the same run", async () => {
  assert.deepEqual((await simulate(5)).history, (await simulate(5)).history);
});

Deno.test("every mutation of the long form still fits the source", () => {
  for (const edit of MUTATIONS.flatMap(({ edits }) => edits)) {
    assert.notEqual(mutatedSource(edit.file, [edit]), mutatedSource(edit.file, []));
  }
});
