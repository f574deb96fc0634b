import assert from "node:assert/strict";
import { DEFAULTS } from "../../core/engine/config/settings.ts";
import { ROOT } from "../support/cli.ts";
import { available, runs } from "../support/require.ts";
import { TRIAL_NAMES, underCaps } from "./limits.ts";

Deno.test(
  "the limits hold under a cap on memory and time",
  { ignore: !available("prlimit", runs("prlimit")) },
  async () => {
    const { printed, failure } = await underCaps("quick", TRIAL_NAMES);
    assert.equal(failure, undefined, `after:\n${printed}\n${failure}`);
    assert.equal(printed.split("\n").length, TRIAL_NAMES.length);
  },
);

Deno.test("docs/limits.md names every limit that is a setting", () => {
  const page = Deno.readTextFileSync(`${ROOT}docs/limits.md`);
  assert.deepEqual(Object.keys(DEFAULTS.limits).filter((key) => !page.includes(`\`limits.${key}\``)), []);
});
