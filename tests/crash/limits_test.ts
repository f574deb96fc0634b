import assert from "node:assert/strict";
import { DEFAULTS } from "../../core/engine/config/settings.ts";
import { ROOT } from "../support/cli.ts";
import { available, runs } from "../support/require.ts";
import { TRIAL_NAMES, underCaps } from "./limits.ts";

// The cap is meant for each trial, and a process keeps the memory that its earlier trials took.
const TRIALS_IN_A_PROCESS = 10;

Deno.test(
  "the limits hold under a cap on memory and time",
  { ignore: !available("prlimit", runs("prlimit")) },
  async () => {
    for (let at = 0; at < TRIAL_NAMES.length; at += TRIALS_IN_A_PROCESS) {
      const names = TRIAL_NAMES.slice(at, at + TRIALS_IN_A_PROCESS);
      const { printed, failure } = await underCaps("quick", names);
      assert.equal(failure, undefined, `after:\n${printed}\n${failure}`);
      assert.equal(printed.split("\n").length, names.length);
    }
  },
);

Deno.test("docs/limits.md names every limit that is a setting", () => {
  const page = Deno.readTextFileSync(`${ROOT}docs/limits.md`);
  assert.deepEqual(Object.keys(DEFAULTS.limits).filter((key) => !page.includes(`\`limits.${key}\``)), []);
});
